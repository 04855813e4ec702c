import type { PortSettings } from '../../protocol/settings.ts';
import type { NoiseReport } from '../../servo/discipline/types.ts';
import type { DelayNoise } from '../../servo/servo.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Delay } from '../../simulator/link/delay-distribution.ts';
import { makeScenario, type Scenario } from '../../simulator/scenario/scenario.ts';

/** A running daemon's noise is simulated for as long as a shipped scenario: a little over three hours. */
const DAEMON_RUN = { durationSeconds: 12_000, settleSeconds: 2000 };
/** A daemon reports only the waits above the floor. The floor's size does not change the error. */
const DAEMON_FLOOR_SECONDS = 100e-6;
/** With fewer recorded waits than this, the fitted distribution is simulated instead of the waits themselves. */
const FEWEST_WAITS = 32;

/** What a forecast needs to know of one hop. */
export interface Conditions {
  readonly scenario: Scenario;
  readonly delayMechanism: PortSettings['delay_mechanism'];
  /** The oscillator's worst rate error, were it never corrected. */
  readonly drift: SecondsPerSecond;
}

export function conditionsOfScenario(scenario: Scenario): Conditions {
  const { sineAmplitude, temperatureSteps } = scenario.oscillator;
  const skews = [0, ...(temperatureSteps?.levels ?? [])].map((level) => Math.abs(scenario.initialSkew + level));
  return { scenario, delayMechanism: 'E2E', drift: skews.reduce((a, b) => Math.max(a, b)) + sineAmplitude };
}

export function conditionsOfDaemon(noise: NoiseReport): Conditions {
  const { down, up, syncIntervalSeconds, syncsPerSecond, delaysPerSecond } = noise;
  const logSyncInterval = Math.round(Math.log2(syncIntervalSeconds));
  // Both directions lose alike, so the ratio of their rates is that of their intervals.
  const logRatio = Math.round(Math.log2(syncsPerSecond / delaysPerSecond));
  const logMinDelayReqInterval = logSyncInterval + (Number.isFinite(logRatio) ? logRatio : 0);
  const scenario = makeScenario(DAEMON_RUN, {
    logSyncInterval,
    logMinDelayReqInterval,
    initialSkew: noise.skew,
    oscillator: { wander: noise.wander, rateWander: noise.rateWander },
    link: {
      // Ten standard deviations above zero, so that no Gaussian draw is clipped.
      base: DAEMON_FLOOR_SECONDS + 10 * Math.max(down.normalSeconds, up.normalSeconds),
      // Each measurement takes two packets: Sync and Follow_Up, or Delay_Req and Delay_Resp.
      loss: 1 - Math.sqrt(Math.min(1, syncsPerSecond * syncIntervalSeconds)),
      down: waitOf(down, 2 ** logSyncInterval),
      up: waitOf(up, 2 ** logMinDelayReqInterval),
    },
  });
  return { scenario, delayMechanism: noise.usesPeerDelay ? 'P2P' : 'E2E', drift: Math.abs(noise.skew) };
}

function waitOf(noise: DelayNoise, intervalSeconds: number): Delay {
  const { recentWaitsSeconds: waits = [], normalSeconds, exponentialSeconds, queueMeanSeconds, queueChance } = noise;
  if (waits.length >= FEWEST_WAITS) return { trace: { down: waits, up: waits }, rowSeconds: intervalSeconds };
  const mixture = [
    { weight: 1 - queueChance, delay: 0 },
    { weight: queueChance, delay: { exponential: queueMeanSeconds } },
  ];
  return [{ normal: normalSeconds }, { exponential: exponentialSeconds }, { mixture }];
}
