import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type { ChronyFeed } from './chrony-feed.ts';
import type { ClockStatus, DaemonClock } from './daemon-clock.ts';
import type { Disturbances } from './disturbances.ts';
import { HostWatch } from './host-watch.ts';
import type { Kernel, Reading } from './kernel.ts';
import { isKernelSynchronised } from './kernel-status.ts';
import { SlewMeter } from './slew-meter.ts';
import { toFrequency } from './timex.ts';

/** Often enough that another daemon's steady slew arrives in pieces too small for the node to take as steps. */
const CHECK_INTERVAL_SECONDS = 0.1;

/**
 * The host's clock when another daemon, or none, steers it. Nothing is written, and no privilege is needed. That
 * daemon's corrections are passed to the node, so that the servo does not take them for wander of the oscillator.
 */
export class ObservedClock implements DaemonClock {
  private readonly kernel: Kernel;
  private readonly disturbances: Disturbances;
  private readonly feed: ChronyFeed | undefined;
  private readonly watch: HostWatch;
  private readonly slew: SlewMeter;

  constructor(kernel: Kernel, disturbances: Disturbances, feed?: ChronyFeed) {
    this.kernel = kernel;
    this.disturbances = disturbances;
    this.feed = feed;
    this.slew = new SlewMeter(kernel.adjtimex ? toFrequency(kernel.adjtimex({})) : 0, kernel.read());
    this.watch = new HostWatch(
      kernel,
      {
        stepped: (deltaNs) => disturbances.steppedByHostDaemon(deltaNs),
        leaped: () => {},
        resumed: (sleptNs) => disturbances.resumed(sleptNs),
        checked: (reading) => this.passOnSlew(reading),
      },
      CHECK_INTERVAL_SECONDS,
    );
  }

  nowNs(): bigint {
    return this.kernel.nowNs();
  }

  fromHostNs(hostNs: bigint): bigint {
    this.watch.beforeTimestamp(hostNs);
    return hostNs;
  }

  /** The correction that was in force at the start. */
  frequency(): SecondsPerSecond {
    return this.slew.frequency;
  }

  setFrequency(): SecondsPerSecond {
    return this.frequency();
  }

  step(): void {}

  /** The other daemon applies leap seconds. */
  armLeap(): void {}

  publish(snapshot: NodeSnapshot): void {
    if (!this.feed) return;
    const now = this.kernel.read();
    this.feed.offer(snapshot, now.realtimeNs, this.pendingSlewNs(now));
  }

  /** A chronyd that we feed may only be repeating what we have told it. */
  isSynchronised(): boolean {
    return !this.feed?.hasFed && isKernelSynchronised(this.kernel);
  }

  status(): ClockStatus {
    return { kind: 'system', hostOffsetSeconds: 0, interference: undefined };
  }

  close(): void {
    this.watch.close();
    this.feed?.close();
  }

  private pendingSlewNs(now: Reading): bigint {
    const excessNs = this.slew.excessNs(now);
    return Math.abs(excessNs) > this.slew.uncertaintyNs(now) ? BigInt(Math.round(excessNs)) : 0n;
  }

  private passOnSlew(now: Reading): void {
    const slewNs = this.pendingSlewNs(now);
    if (slewNs === 0n) return;
    this.slew.restart(now);
    this.disturbances.moved(slewNs);
  }
}
