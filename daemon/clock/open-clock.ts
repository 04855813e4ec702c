import { earliestDateNs } from '../../protocol/settings.ts';
import { UserError } from '../../text/user-error.ts';
import { addonFailure, loadAddon } from '../../transport/sockets/addon.ts';
import type { Configuration } from '../config/configuration.ts';
import { feedTarget } from '../config/daemon-settings.ts';
import { ChronyFeed } from './chrony-feed.ts';
import type { DaemonClock } from './daemon-clock.ts';
import { type DisturbanceListener, Disturbances } from './disturbances.ts';
import { type Kernel, openKernel } from './kernel.ts';
import { ObservedClock } from './observed-clock.ts';
import { openSharedMemoryClock, openSocketClock, type SharedMemoryCalls } from './reference-clocks.ts';
import { SystemClock } from './system-clock.ts';
import { ADJ, type Adjtimex } from './timex.ts';
import { VirtualClock } from './virtual-clock.ts';

export interface ClockOptions extends DisturbanceListener {
  readonly configuration: Configuration;
}

const WITHOUT_STEERING =
  'To leave the system clock alone, use "--clock virtual" (a clock in software) or "--free_running 1" (measure only).';

/** Picks the clock that the configuration asks for. Throws a UserError if this process cannot have it. */
export function openClock(options: ClockOptions, kernel: Kernel = openKernel()): DaemonClock {
  const { daemon, node, ports } = options.configuration;
  const disturbances = new Disturbances(options);
  const { adjtimex } = kernel;

  if (daemon.clock === 'virtual') {
    const start = { offsetSeconds: daemon.virtual_offset, skew: daemon.virtual_skew / 1e6 };
    return new VirtualClock(kernel, disturbances, start);
  }
  const target = feedTarget(daemon);
  if (target !== undefined) {
    const addon = loadAddon<SharedMemoryCalls>();
    if (!addon || !adjtimex) throw missingAddon('Feeding chronyd');
    const reference =
      daemon.ntpshm_segment === undefined
        ? openSocketClock(addon, daemon.chrony_socket)
        : openSharedMemoryClock(addon, daemon.ntpshm_segment);
    const feed = new ChronyFeed(reference, target, options.log, earliestDateNs(node));
    return new ObservedClock(kernel, disturbances, feed);
  }
  const neverFollows = ports.every((port) => port.settings.serverOnly);
  if (node.free_running || neverFollows) return new ObservedClock(kernel, disturbances);

  if (!adjtimex) throw missingAddon('Steering the system clock');
  if (!maySetClock(adjtimex)) {
    throw new UserError(
      'Steering the system clock needs the capability CAP_SYS_TIME. Run as root or as the service ' +
        '("kptpd install-service"); in a container, add the capability SYS_TIME.\n' +
        `${WITHOUT_STEERING} A grandmaster with "--serverOnly 1" needs no such privilege either.`,
    );
  }
  const clock = new SystemClock({ ...kernel, adjtimex }, disturbances, earliestDateNs(node));
  // A clientOnly node takes the clock over at once, so that the kernel shows it as unsynchronised until it locks.
  if (node.clientOnly) clock.takeOver();
  return clock;
}

/** Asks for an impossible tick. The kernel checks the privilege before the value, so nothing is ever written. */
function maySetClock(adjtimex: Adjtimex): boolean {
  try {
    adjtimex({ modes: ADJ.TICK, tick: 0 });
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EINVAL';
  }
}

function missingAddon(job: string): UserError {
  return new UserError(
    `${job} needs the native addon, which did not load: ${addonFailure()}. ` +
      `Build kptpd on this machine, with a C compiler, make and python3 installed.\n${WITHOUT_STEERING}`,
  );
}
