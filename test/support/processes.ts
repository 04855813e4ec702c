// kptpd and its peers as real processes, each with private files and none able to touch the machine's clock.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { readStatus } from '../../cli/status-client.ts';
import type { Status } from '../../daemon/monitor/status.ts';
import { Child } from './child.ts';
import type { Host } from './namespaces.ts';

export type { Status };

export const KPTPD = [process.execPath, fileURLToPath(new URL('../../dist/daemon/main.js', import.meta.url))];

/** Options by name. One that is undefined is left at the program's own default. */
export type Options = Record<string, string | number | undefined>;

/** Rates at which a test takes seconds. Both kptpd and ptp4l read them. */
export const FAST_RATES: Options = {
  logAnnounceInterval: -2,
  logSyncInterval: -3,
  logMinDelayReqInterval: -3,
  logMinPdelayReqInterval: -3,
  // A busy machine can hold a process up for longer than three short intervals.
  announceReceiptTimeout: 6,
};

/** A virtual clock that has to be both stepped and steered. */
export const STARTING_WRONG: Options = { virtual_offset: 0.25, virtual_skew: 50 };

export interface Launch {
  /** By default, `eth0`. */
  readonly interfaces?: readonly string[];
  readonly options?: Options;
  /** The text of a configuration file, for sections such as `[eth1]` and `[unicast_master_table]`. */
  readonly file?: string;
  readonly env?: NodeJS.ProcessEnv;
}

function launchArguments(host: Host, { interfaces = ['eth0'], file }: Launch, options: Options): string[] {
  const args = interfaces.flatMap((name) => ['-i', name]);
  if (file !== undefined) {
    const path = host.lab.path('ptp.conf');
    writeFileSync(path, file);
    args.push('-f', path);
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return [...args, ...given.map(([name, value]) => `--${name}=${value}`)];
}

/** Runs a command to its end without blocking, and returns its standard output whatever its exit code. */
export async function outputOf(host: Host, command: readonly string[]): Promise<string> {
  const [program = '', ...args] = host.wrap(command);
  const run = promisify(execFile)(program, args, { maxBuffer: 1 << 28 });
  return (await run.catch((error) => (error.stdout ? error : Promise.reject(error)))).stdout;
}

export class Kptpd extends Child {
  readonly host: Host;
  readonly statusSocket: string;
  readonly udsAddress: string;
  readonly stateDir: string;

  constructor(host: Host, launch: Launch) {
    const options = {
      clock: 'virtual',
      status_socket: host.lab.path('status.sock'),
      state_dir: host.lab.path('state'),
      uds_address: host.lab.path('uds'),
      uds_ro_address: host.lab.path('uds-ro'),
      metrics_address: host.namespace ? undefined : 'off',
      ...launch.options,
    };
    super(host.wrap([...KPTPD, 'run', ...launchArguments(host, launch, options)]), launch.env);
    this.host = host;
    this.statusSocket = options.status_socket;
    this.udsAddress = options.uds_address;
    this.stateDir = options.state_dir;
  }

  /**
   * What `kptpd status --json` would print. It asks again after a timeout, because a concurrent test's `ip` commands
   * can block this process for longer than a request may take.
   */
  status(): Promise<Status> {
    return this.untilStatus('a status', () => true);
  }

  untilStatus(what: string, holds: (status: Status) => boolean, timeoutSeconds?: number): Promise<Status> {
    const probe = async (): Promise<Status | undefined> => [await readStatus(this.statusSocket)].find(holds);
    return this.until(what, probe, timeoutSeconds);
  }

  untilState(state: string, timeoutSeconds?: number): Promise<Status> {
    return this.untilStatus(`the state ${state}`, (status) => status.state === state, timeoutSeconds);
  }
}

/** `kptpd run`, on a virtual clock unless the options say otherwise. */
export function startKptpd(host: Host, launch: Launch = {}): Kptpd {
  return host.lab.adopt(new Kptpd(host, launch));
}

export class Ptp4l extends Child {
  readonly udsAddress: string;

  constructor(host: Host, launch: Launch) {
    const options = {
      free_running: 1,
      uds_address: host.lab.path('ptp4l'),
      // Print a measurement each second, the most that it will.
      freq_est_interval: 0,
      summary_interval: -7,
      tx_timestamp_timeout: 1000,
      ...launch.options,
    };
    super(host.wrap(['ptp4l', '-S', '-m', '-q', ...launchArguments(host, launch, options)]), launch.env);
    this.udsAddress = options.uds_address;
  }

  /** Each offset from its master that it has printed. As it runs free, that is minus the master's true error. */
  offsetsSeconds(): number[] {
    return [...this.output.matchAll(/master offset +(-?\d+)/g)].map(([, ns]) => Number(ns) / 1e9);
  }

  /** Waits for `count` more offsets, and returns those. */
  nextOffsetsSeconds(count: number, timeoutSeconds?: number): Promise<number[]> {
    const seen = this.offsetsSeconds().length;
    const probe = (): number[] | false =>
      this.offsetsSeconds().length >= seen + count && this.offsetsSeconds().slice(seen);
    return this.until(`${count} offsets from ptp4l`, probe, timeoutSeconds);
  }
}

/** ptp4l on software timestamps, running free. */
export function startPtp4l(host: Host, launch: Launch = {}): Ptp4l {
  return host.lab.adopt(new Ptp4l(host, launch));
}

/** ptpd on `eth0`, never adjusting a clock. Options are named in full, such as `ptpengine:preset`. */
export function startPtpd(host: Host, options: Options): Child {
  const all = {
    'clock:no_adjust': 'Y',
    'global:lock_file': host.lab.path('ptpd.lock'),
    'ptpengine:log_announce_interval': FAST_RATES.logAnnounceInterval,
    'ptpengine:log_sync_interval': FAST_RATES.logSyncInterval,
    'ptpengine:log_delayreq_interval': FAST_RATES.logMinDelayReqInterval,
    ...options,
  };
  return host.start(['ptpd', '--foreground', ...launchArguments(host, {}, all)]);
}
