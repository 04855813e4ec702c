// PTP clients that each steer a virtual clock. Their masters serve the host's clock, so their true errors are known.
import { fileURLToPath } from 'node:url';
import type { Host } from '../../test/support/namespaces.ts';
import { FAST_RATES, type Options, STARTING_WRONG, startKptpd, startPtp4l } from '../../test/support/processes.ts';

export interface Reading {
  readonly errorSeconds: number;
  /** What the client says of its own error, if anything. */
  readonly uncertaintySeconds?: number | null;
  readonly errorBoundSeconds?: number | null;
  /** The codes of its diagnosis. */
  readonly findings?: readonly string[];
}

export type ReadClient = () => Promise<Reading>;

export function startKptpdClient(host: Host, options: Options): ReadClient {
  const daemon = startKptpd(host, { options: { ...FAST_RATES, ...STARTING_WRONG, clientOnly: 1, ...options } });
  return async () => {
    const { hostOffsetSeconds, uncertaintySeconds, errorBoundSeconds, diagnosis } = await daemon.status();
    const findings = diagnosis.map(({ code }) => code);
    return { errorSeconds: hostOffsetSeconds, uncertaintySeconds, errorBoundSeconds, findings };
  };
}

/** An unchanged ptp4l, whose own servo steers the clock of virtual-clock.c. */
export function startPtp4lClient(host: Host, options: Options): ReadClient {
  const library = host.lab.path('virtual-clock.so');
  const source = fileURLToPath(new URL('virtual-clock.c', import.meta.url));
  host.run('cc', '-shared', '-fPIC', '-O2', '-Wall', '-Wextra', '-o', library, source, '-ldl', '-lm');
  const daemon = startPtp4l(host, {
    options: { ...FAST_RATES, free_running: 0, slaveOnly: 1, ...options },
    // The library also loads into the programs that start ptp4l, where it does nothing but print its first line.
    env: {
      LD_PRELOAD: library,
      VIRTUAL_OFFSET_SECONDS: String(STARTING_WRONG.virtual_offset),
      VIRTUAL_SKEW_PPM: String(STARTING_WRONG.virtual_skew),
    },
  });
  return async () => {
    // A servo that has reset itself says nothing of the clock for a long while.
    const tail = daemon.output.slice(Math.max(0, daemon.output.lastIndexOf('\nvirtual clock ') - 4096));
    const latest = [...tail.matchAll(/^virtual clock (\S+) (\S+) (\S+)\n/gm)].at(-1);
    if (!latest || daemon.process.exitCode !== null)
      throw new Error(`ptp4l is not steering:\n${daemon.output.slice(-1000)}`);
    const [anchorSeconds, offsetSeconds, rate] = latest.slice(1).map(Number);
    const nowSeconds = (performance.timeOrigin + performance.now()) / 1000;
    return { errorSeconds: offsetSeconds + rate * (nowSeconds - anchorSeconds) };
  };
}
