import {
  type Addon,
  CLOCK_BOOTTIME,
  CLOCK_MONOTONIC,
  CLOCK_MONOTONIC_RAW,
  CLOCK_REALTIME,
  loadAddon,
} from '../../transport/sockets/addon.ts';
import { hostNowNs } from '../../transport/timestamps/host-time.ts';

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

const SHARP_NS = 3000;
/** How well `hostNowNs` knows the time without the addon. */
const ESTIMATE_BLUR_NS = 1_000_000;

export function openKernel(): Kernel {
  const addon = loadAddon();
  return {
    nowNs: hostNowNs,
    read: addon ? () => readSharply(addon) : readWithoutAddon,
    adjtimex: addon?.adjtimex,
  };
}

/** The process may be held up between two calls, but seldom three times running. */
function readSharply(addon: Addon): Reading {
  let best = readThrough(addon);
  for (let retries = 0; retries < 2 && best.blurNs > SHARP_NS; retries++) {
    const next = readThrough(addon);
    if (next.blurNs < best.blurNs) best = next;
  }
  return best;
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
