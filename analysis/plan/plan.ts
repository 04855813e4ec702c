import { clamp, type SecondsPerSecond } from '../../servo/units.ts';
import type { Conditions } from './conditions.ts';
import { detectionProbability } from './detection.ts';
import { type ChainRun, chainGain, holdoverGrowth, meanSquareError } from './forecast.ts';
import { affordableRuns, type HopRun, runHop, scenarioAtRate } from './hop-run.ts';

/** Sync, Follow_Up, Delay_Req and Delay_Resp, with their UDP, IPv4 and Ethernet headers. */
const SYNC_BYTES = 86 + 86;
const DELAY_BYTES = 86 + 96;
export const LOG_INTERVALS = { fastest: -7, slowest: 7 };
/** The longest chain that PTP allows: an Announce with a stepsRemoved of 255 is discarded. */
export const MOST_HOPS = 254;
export const LONGEST_HOLDOVER_SECONDS = 365 * 86_400;
const GUARD_DEVIATIONS = 3;
const SEEDS = [1, 2, 3];
const CHAIN_SEED = 1;
const MOST_SIMULATED_HOPS = 4;
/** The error roughly doubles when the Sync interval grows fourfold. It only guides the search. */
const LOG_INTERVALS_PER_DOUBLING = 2;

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

/**
 * Simulates the shipped servo, and answers from its true errors. The worst-case Sync rate, the worst-case guard time and
 * the detector are equations 39, 33 and 14 of "On the Impact of Time Synchronization on Quality of Information and
 * Network Performance". That paper builds its timing error from uniform delays; here it is Gaussian, of the forecast size.
 */
export function makePlan(conditions: Conditions, { hops, targetSeconds, sleepSeconds, eventSeconds }: Question): Plan {
  const { drift, scenario } = conditions;
  const runs = runsAt(conditions, scenario.logSyncInterval);
  const gain = chainGain(runs, hops > 1 ? chainRun(conditions, Math.min(hops, MOST_SIMULATED_HOPS)) : undefined);
  const chainRms = (hopMeanSquare: number, count: number): number => Math.sqrt(hopMeanSquare) * gain(count);
  const meanSquare = meanSquareError(runs);
  const rmsAfter = (holdoverSeconds: number): number =>
    Math.sqrt(chainRms(meanSquare, hops) ** 2 + holdoverGrowth(runs, holdoverSeconds));
  const rmsAtRate = (logSyncInterval: number): number =>
    chainRms(
      logSyncInterval === scenario.logSyncInterval ? meanSquare : meanSquareError(runsAt(conditions, logSyncInterval)),
      hops,
    );
  return {
    hops: Array.from({ length: hops }, (_, index) => ({ rmsSeconds: chainRms(meanSquare, index + 1) })),
    targetSeconds,
    hopsWithinTarget: largestThatHolds(MOST_HOPS, (count) => chainRms(meanSquare, count) <= targetSeconds),
    slowestSync: slowestSync(conditions, targetSeconds, rmsAtRate),
    worstCaseSync: drift > 0 ? { ...syncRate(conditions, targetSeconds / drift), drift } : null,
    holdoverSeconds: largestThatHolds(LONGEST_HOLDOVER_SECONDS, (seconds) => rmsAfter(seconds) <= targetSeconds),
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

/** The scenario's own rate gets every seed, and another rate as many as are cheap. */
function runsAt(conditions: Conditions, logSyncInterval: number): HopRun[] {
  const scenario = scenarioAtRate(conditions.scenario, logSyncInterval);
  const isOwnRate = logSyncInterval === conditions.scenario.logSyncInterval;
  const seeds = isOwnRate ? SEEDS : SEEDS.slice(0, affordableRuns(scenario));
  return seeds.map((seed) => runHop({ ...conditions, scenario }, seed));
}

function chainRun(conditions: Conditions, hops: number): ChainRun {
  const scenario = scenarioAtRate(conditions.scenario, conditions.scenario.logSyncInterval);
  return { hops, last: runHop({ ...conditions, scenario }, CHAIN_SEED, hops) };
}

/** Delay requests keep their ratio to Syncs. */
function syncRate({ scenario }: Conditions, intervalSeconds: number): SyncRate {
  const bytesPerSync = SYNC_BYTES + DELAY_BYTES * 2 ** (scenario.logSyncInterval - scenario.logMinDelayReqInterval);
  return { intervalSeconds, bitsPerSecond: (8 * bytesPerSync) / intervalSeconds };
}

/**
 * Searches for the slowest rate that meets the target. Each try is a simulation, so its error is used to aim the next.
 */
function slowestSync(
  conditions: Conditions,
  targetSeconds: number,
  rmsAtRate: (logSyncInterval: number) => number,
): Plan['slowestSync'] {
  let best: Plan['slowestSync'] = null;
  let { fastest, slowest } = LOG_INTERVALS;
  let guess = conditions.scenario.logSyncInterval;
  while (fastest <= slowest) {
    const logSyncInterval = clamp(guess, fastest, slowest);
    const rmsSeconds = rmsAtRate(logSyncInterval);
    if (rmsSeconds <= targetSeconds) {
      best = { logSyncInterval, ...syncRate(conditions, 2 ** logSyncInterval), rmsSeconds };
      fastest = logSyncInterval + 1;
    } else {
      slowest = logSyncInterval - 1;
    }
    guess = logSyncInterval + Math.floor(LOG_INTERVALS_PER_DOUBLING * Math.log2(targetSeconds / rmsSeconds));
  }
  return best;
}

/** Bisects for the largest whole number up to `most` for which `holds`, or else 0. `holds` must be monotonic. */
function largestThatHolds(most: number, holds: (count: number) => boolean): number {
  let [yes, no] = [0, most + 1];
  while (no - yes > 1) {
    const middle = Math.floor((yes + no) / 2);
    if (holds(middle)) yes = middle;
    else no = middle;
  }
  return yes;
}
