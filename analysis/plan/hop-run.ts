import type { SecondsPerSecond } from '../../servo/units.ts';
import { buildChain } from '../../simulator/run-scenario.ts';
import type { Scenario } from '../../simulator/scenario/scenario.ts';
import type { Conditions } from './conditions.ts';

/** A run is shortened to this many exchanges, which bounds its cost. */
const MOST_EXCHANGES = 12_000;
const SAMPLE_COUNT = 2500;
/** The least time that master selection and the servo need to settle. At least twice as much is then scored. */
const LEAST_SETTLING = { seconds: 20, syncs: 50, delayRequests: 4 };
/** Makes the playback speed no power of two. Otherwise Syncs would meet the same few rows of a trace in every loop. */
const SPEED_DETUNING = 1.0137;

export interface HopState {
  readonly errorSeconds: number;
  /** What the clock would read less true time, had it never been corrected. It starts at zero. */
  readonly freeRunningSeconds: number;
  /** The skew that the node would correct for in holdover. */
  readonly estimatedSkew: SecondsPerSecond;
}

/** A chain's last hop under the shipped servo, sampled evenly once it has settled. */
export interface HopRun {
  readonly stepSeconds: number;
  readonly states: readonly HopState[];
}

/**
 * The scenario at another Sync rate, with delay requests in step. A run that would be too costly is shortened, and its
 * busy spells and traces are played faster by as much, so that it still meets all of them.
 */
export function scenarioAtRate(scenario: Scenario, logSyncInterval: number): Scenario {
  const speedUp = 2 ** (scenario.logSyncInterval - logSyncInterval);
  const logMinDelayReqInterval = scenario.logMinDelayReqInterval + logSyncInterval - scenario.logSyncInterval;
  const atRate = { ...scenario, logSyncInterval, logMinDelayReqInterval };
  const speed = Math.max(1, speedUp, exchangeCount(atRate) / MOST_EXCHANGES);
  const leastSeconds = Math.max(
    LEAST_SETTLING.seconds,
    LEAST_SETTLING.syncs * 2 ** logSyncInterval,
    LEAST_SETTLING.delayRequests * 2 ** logMinDelayReqInterval,
  );
  const settleSeconds = Math.max(scenario.settleSeconds / speed, leastSeconds);
  const scoredSeconds = Math.max((scenario.durationSeconds - scenario.settleSeconds) / speed, 2 * leastSeconds);
  return {
    ...atRate,
    settleSeconds,
    durationSeconds: settleSeconds + scoredSeconds,
    link: { ...scenario.link, speed: speed === 1 && speedUp === 1 ? 1 : speed * SPEED_DETUNING },
  };
}

/** How many runs of the scenario cost no more than one of the longest. */
export function affordableRuns(scenario: Scenario): number {
  return Math.max(1, Math.floor(MOST_EXCHANGES / exchangeCount(scenario)));
}

export function runHop({ scenario, delayMechanism }: Conditions, seed: number, hops = 1): HopRun {
  const { settleSeconds, durationSeconds, logSyncInterval, logMinDelayReqInterval } = scenario;
  const portSettings = {
    delay_mechanism: delayMechanism,
    logMinPdelayReqInterval: logMinDelayReqInterval,
    // Announces would otherwise be most of a slow run's packets.
    logAnnounceInterval: Math.max(1, logSyncInterval),
  };
  const { hosts, time } = buildChain({ ...scenario, hops }, { seed, portSettings });
  const stepSeconds = (durationSeconds - settleSeconds) / SAMPLE_COUNT;
  const states = hosts.slice(-1).flatMap(({ clock, node }) =>
    Array.from({ length: SAMPLE_COUNT }, (_, index): HopState => {
      time.runUntil(settleSeconds + index * stepSeconds);
      return {
        errorSeconds: clock.errorSeconds(),
        freeRunningSeconds: clock.freeRunningSeconds(),
        estimatedSkew: node.estimate()?.skew ?? 0,
      };
    }),
  );
  return { stepSeconds, states };
}

function exchangeCount({ durationSeconds, logSyncInterval, logMinDelayReqInterval }: Scenario): number {
  return durationSeconds / 2 ** Math.min(logSyncInterval, logMinDelayReqInterval);
}
