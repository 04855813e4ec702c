import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Conditions } from './conditions.ts';
import { detectionProbability } from './detection.ts';
import { coastingVariance, hopVariance, steadyState } from './steady-state.ts';

/** Sync, Follow_Up, Delay_Req and Delay_Resp, with their UDP, IPv4 and Ethernet headers. */
const SYNC_BYTES = 86 + 86;
const DELAY_BYTES = 86 + 96;
export const LOG_INTERVALS = { fastest: -7, slowest: 7 };
/** stepsRemoved ends here. */
export const MOST_HOPS = 254;
export const LONGEST_HOLDOVER_SECONDS = 365 * 86_400;
const GUARD_DEVIATIONS = 3;

export interface Question {
  readonly hops: number;
  /** The RMS error that the last hop may have. */
  readonly targetSeconds: number;
  /** How long a duty-cycled node sleeps. */
  readonly sleepSeconds: number;
  readonly eventSeconds?: number | undefined;
}

export interface SyncRate {
  readonly intervalSeconds: number;
  /** On one link. */
  readonly bitsPerSecond: number;
}

export interface Plan {
  readonly hops: readonly { readonly rmsSeconds: number }[];
  readonly targetSeconds: number;
  readonly hopsWithinTarget: number;
  /** Null if no rate meets the target. */
  readonly slowestSync: (SyncRate & { readonly logSyncInterval: number; readonly rmsSeconds: number }) | null;
  /** The target divided by the drift; null with no drift. */
  readonly worstCaseSync: (SyncRate & { readonly drift: SecondsPerSecond }) | null;
  /** Until the last hop's RMS error passes the target. */
  readonly holdoverSeconds: number;
  /** How much longer than it needs a node must listen after a sleep: by our forecast, and by twice sleep times drift. */
  readonly guard: { readonly sleepSeconds: number; readonly seconds: number; readonly worstCaseSeconds: number };
  readonly detection: { readonly eventSeconds: number; readonly probability: number } | null;
}

/** Each hop adds an independent error, so their variances add. */
export function chainRmsSeconds(conditions: Conditions, hops: number): number {
  return Math.sqrt(hops * hopVariance(conditions, steadyState(conditions)));
}

export function makePlan(conditions: Conditions, { hops, targetSeconds, sleepSeconds, eventSeconds }: Question): Plan {
  const state = steadyState(conditions);
  const variance = hopVariance(conditions, state);
  const rmsAfter = (coastSeconds: number): number =>
    Math.sqrt(hops * variance + coastingVariance(conditions, state, coastSeconds));
  const { drift } = conditions;
  return {
    hops: Array.from({ length: hops }, (_, index) => ({ rmsSeconds: Math.sqrt((index + 1) * variance) })),
    targetSeconds,
    hopsWithinTarget: Math.min(Math.floor(targetSeconds ** 2 / variance), MOST_HOPS),
    slowestSync: slowestSync(conditions, hops, targetSeconds),
    worstCaseSync: drift > 0 ? { ...syncRate(conditions, targetSeconds / drift), drift } : null,
    holdoverSeconds: lastSecondWhen((seconds) => rmsAfter(seconds) <= targetSeconds),
    guard: {
      sleepSeconds,
      seconds: 2 * GUARD_DEVIATIONS * rmsAfter(sleepSeconds),
      worstCaseSeconds: 2 * sleepSeconds * drift,
    },
    detection:
      eventSeconds === undefined
        ? null
        : { eventSeconds, probability: detectionProbability(rmsAfter(0), eventSeconds) },
  };
}

/** Delay requests keep their ratio to Syncs. */
function syncRate({ down, up }: Conditions, intervalSeconds: number): SyncRate {
  const bytesPerSync = SYNC_BYTES + (DELAY_BYTES * up.yieldPerSync) / down.yieldPerSync;
  return { intervalSeconds, bitsPerSecond: (8 * bytesPerSync) / intervalSeconds };
}

function slowestSync(conditions: Conditions, hops: number, targetSeconds: number): Plan['slowestSync'] {
  let best: Plan['slowestSync'] = null;
  let { fastest, slowest } = LOG_INTERVALS;
  while (fastest <= slowest) {
    const logSyncInterval = Math.floor((fastest + slowest) / 2);
    const rmsSeconds = chainRmsSeconds({ ...conditions, syncIntervalSeconds: 2 ** logSyncInterval }, hops);
    if (rmsSeconds <= targetSeconds) {
      best = { logSyncInterval, ...syncRate(conditions, 2 ** logSyncInterval), rmsSeconds };
      fastest = logSyncInterval + 1;
    } else {
      slowest = logSyncInterval - 1;
    }
  }
  return best;
}

/** `holds` must be true up to some moment, and false from then on. */
function lastSecondWhen(holds: (seconds: number) => boolean): number {
  let [yes, no] = [0, LONGEST_HOLDOVER_SECONDS + 1];
  while (no - yes > 1) {
    const middle = Math.floor((yes + no) / 2);
    if (holds(middle)) yes = middle;
    else no = middle;
  }
  return yes;
}
