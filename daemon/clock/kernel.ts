import {
  type Addon,
  CLOCK_BOOTTIME,
  CLOCK_MONOTONIC,
  CLOCK_MONOTONIC_RAW,
  CLOCK_REALTIME,
  loadAddon,
} from '../../transport/sockets/addon.ts';
import { hostNowNs } from '../../transport/timestamps/host-time.ts';
import type { Adjtimex } from './timex.ts';

/** The host's clocks at one moment. Each difference between them shows one kind of disturbance. */
export interface Reading {
  readonly realtimeNs: bigint;
  readonly monotonicNs: bigint;
  /** Monotonic time without any slew. Undefined without the addon. */
  readonly rawNs: bigint | undefined;
  /** Monotonic time with the time spent in suspend. Undefined without the addon. */
  readonly bootNs: bigint | undefined;
  /** The values were read at most this far apart. */
  readonly uncertaintyNs: number;
}

/** The system calls that the clocks need. */
export interface Kernel {
  nowNs(): bigint;
  read(): Reading;
  /** Undefined without the addon. */
  readonly adjtimex: Adjtimex | undefined;
}

/** A reading that took longer than this was probably preempted, and is repeated. */
const TIGHT_READING_NS = 3000;
/** How well `hostNowNs` knows the time without the addon. */
const ESTIMATE_UNCERTAINTY_NS = 1_000_000;

export function openKernel(): Kernel {
  const addon = loadAddon<{ adjtimex: Adjtimex }>();
  return {
    nowNs: hostNowNs,
    read: addon ? () => readTightest(addon) : readWithoutAddon,
    adjtimex: addon?.adjtimex,
  };
}

/** Takes the tightest of up to three readings, since the process may be preempted between two calls. */
function readTightest(addon: Addon): Reading {
  let best = readOnce(addon);
  for (let retries = 0; retries < 2 && best.uncertaintyNs > TIGHT_READING_NS; retries++) {
    const next = readOnce(addon);
    if (next.uncertaintyNs < best.uncertaintyNs) best = next;
  }
  return best;
}

function readOnce({ clockGettime }: Addon): Reading {
  const firstNs = clockGettime(CLOCK_MONOTONIC);
  const realtimeNs = clockGettime(CLOCK_REALTIME);
  const rawNs = clockGettime(CLOCK_MONOTONIC_RAW);
  const bootNs = clockGettime(CLOCK_BOOTTIME);
  const lastNs = clockGettime(CLOCK_MONOTONIC);
  return { realtimeNs, monotonicNs: (firstNs + lastNs) / 2n, rawNs, bootNs, uncertaintyNs: Number(lastNs - firstNs) };
}

function readWithoutAddon(): Reading {
  const monotonicNs = process.hrtime.bigint();
  const realtimeNs = hostNowNs();
  const uncertaintyNs = ESTIMATE_UNCERTAINTY_NS + Number(process.hrtime.bigint() - monotonicNs);
  return { realtimeNs, monotonicNs, rawNs: undefined, bootNs: undefined, uncertaintyNs };
}
