import {
  type Addon,
  CLOCK_BOOTTIME,
  CLOCK_MONOTONIC,
  CLOCK_MONOTONIC_RAW,
  CLOCK_REALTIME,
  loadAddon,
} from '../../transport/addon.ts';
import { hostNowNs } from '../../transport/host-time.ts';

/** The host's clocks at one moment. Each difference between them shows one kind of disturbance. */
export interface Reading {
  readonly realtimeNs: bigint;
  readonly monotonicNs: bigint;
  /** Monotonic time without any slew. Undefined without the addon. */
  readonly rawNs: bigint | undefined;
  /** Monotonic time with the time spent in suspend. Undefined without the addon. */
  readonly bootNs: bigint | undefined;
  /** The values were taken at most this far apart. */
  readonly blurNs: number;
}

/** The system calls that the clocks need. */
export interface Kernel {
  nowNs(): bigint;
  read(): Reading;
  /** Undefined without the addon. */
  readonly adjtimex: Addon['adjtimex'] | undefined;
}

/** How well `hostNowNs` knows the time without the addon. */
const ESTIMATE_BLUR_NS = 1_000_000;

export function openKernel(): Kernel {
  const addon = loadAddon();
  const readOnce = addon ? (): Reading => readThrough(addon) : readWithoutAddon;
  return {
    nowNs: hostNowNs,
    // The process may be held up between two calls, but seldom three times running.
    read: () => [readOnce(), readOnce(), readOnce()].reduce((best, next) => (next.blurNs < best.blurNs ? next : best)),
    adjtimex: addon?.adjtimex,
  };
}

function readThrough({ clockGettime }: Addon): Reading {
  const firstNs = clockGettime(CLOCK_MONOTONIC);
  const realtimeNs = clockGettime(CLOCK_REALTIME);
  const rawNs = clockGettime(CLOCK_MONOTONIC_RAW);
  const bootNs = clockGettime(CLOCK_BOOTTIME);
  const lastNs = clockGettime(CLOCK_MONOTONIC);
  return { realtimeNs, monotonicNs: (firstNs + lastNs) / 2n, rawNs, bootNs, blurNs: Number(lastNs - firstNs) };
}

function readWithoutAddon(): Reading {
  const monotonicNs = process.hrtime.bigint();
  const realtimeNs = hostNowNs();
  const blurNs = ESTIMATE_BLUR_NS + Number(process.hrtime.bigint() - monotonicNs);
  return { realtimeNs, monotonicNs, rawNs: undefined, bootNs: undefined, blurNs };
}
