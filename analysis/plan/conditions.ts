import type { NoiseReport } from '../../servo/discipline-types.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Oscillator } from '../../simulator/oscillator.ts';
import type { Scenario } from '../../simulator/scenario/scenario.ts';
import type { NoiseComponent } from './noise-law.ts';
import { mixtureOf } from './noise-law.ts';

/** A daemon's forecast is for when it has been running this long. */
const DAEMON_RUN_SECONDS = 7200;

/** The timed packets of one direction. */
export interface Stream {
  readonly law: readonly NoiseComponent[];
  /** Measurements that are completed, for each Sync that is sent. */
  readonly yieldPerSync: number;
}

/** What a forecast needs to know of one hop. */
export interface Conditions {
  readonly syncIntervalSeconds: number;
  readonly down: Stream;
  readonly up: Stream;
  /** Peer delay measures the path only: it tells nothing of the offset. */
  readonly usesPeerDelay: boolean;
  readonly oscillator: Oscillator;
  /** The standard deviation of a random walk of the skew's rate, per √s. */
  readonly rateWander: number;
  /** The oscillator's worst rate error, were it never corrected. */
  readonly drift: SecondsPerSecond;
  /** How long the filter has been running. */
  readonly runSeconds: number;
}

export function conditionsOfScenario(scenario: Scenario): Conditions {
  const { link, oscillator, logSyncInterval, logMinDelayReqInterval, settleSeconds, durationSeconds } = scenario;
  // Each measurement takes two packets: Sync and Follow_Up, or Delay_Req and Delay_Resp.
  const delivery = (1 - link.loss) ** 2;
  const lawWith = (queueChance: number): NoiseComponent[] =>
    mixtureOf({
      normalSeconds: link.normal,
      exponentialSeconds: link.exponential,
      queueMeanSeconds: link.queueMean,
      queueChance,
    });
  return {
    syncIntervalSeconds: 2 ** logSyncInterval,
    down: { law: lawWith(link.queueChanceDown), yieldPerSync: delivery },
    up: {
      law: lawWith(link.queueChanceUp),
      yieldPerSync: delivery * 2 ** (logSyncInterval - logMinDelayReqInterval),
    },
    usesPeerDelay: false,
    oscillator,
    rateWander: 0,
    drift: Math.abs(scenario.initialSkew) + oscillator.sineAmplitude,
    runSeconds: (2 * settleSeconds + durationSeconds) / 3,
  };
}

export function conditionsOfDaemon(noise: NoiseReport): Conditions {
  const { syncIntervalSeconds } = noise;
  return {
    syncIntervalSeconds,
    down: { law: mixtureOf(noise.down), yieldPerSync: noise.syncsPerSecond * syncIntervalSeconds },
    up: { law: mixtureOf(noise.up), yieldPerSync: noise.delaysPerSecond * syncIntervalSeconds },
    usesPeerDelay: noise.usesPeerDelay,
    oscillator: { wander: noise.wander, sineAmplitude: 0, sinePeriodSeconds: 1 },
    rateWander: noise.rateWander,
    drift: Math.abs(noise.skew),
    runSeconds: DAEMON_RUN_SECONDS,
  };
}
