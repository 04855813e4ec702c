import { Random } from '../../simulator/random.ts';
import { makeScenario, type Scenario } from '../../simulator/scenario/scenario.ts';

const SYNCS = 6000;

/** Any mix of link and oscillator noise, at one Sync in 8 s to 64 a second, long enough for some thousand Syncs. */
export function randomScenario(seed: number): Scenario {
  const random = Random.fromSeed(seed);
  const between = (low: number, high: number): number => low * (high / low) ** random.uniform();
  const sometimes = (chance: number, low: number, high: number): number =>
    random.chance(chance) ? between(low, high) : 0;
  const whole = (low: number, high: number): number => low + Math.floor(random.uniform() * (high - low + 1));

  const logSyncInterval = random.chance(0.3) ? 0 : whole(-6, 3);
  const normal = sometimes(0.5, 0.2e-6, 100e-6);
  const exponential = sometimes(normal > 0 ? 0.6 : 1, 0.3e-6, 1e-3);
  const durationSeconds = Math.round(Math.min(Math.max(SYNCS * 2 ** logSyncInterval, 600), 12_000));
  return makeScenario({
    durationSeconds,
    settleSeconds: Math.round(durationSeconds / 3),
    logSyncInterval,
    logMinDelayReqInterval: random.chance(0.6) ? logSyncInterval : whole(-2, 3),
    initialOffsetSeconds: 2 * random.uniform() - 1,
    initialSkew: 200e-6 * (random.uniform() - 0.5),
    oscillator: {
      wander: sometimes(0.9, 1e-10, 1e-7),
      sineAmplitude: sometimes(0.3, 0.1e-6, 3e-6),
      sinePeriodSeconds: between(300, 5000),
    },
    link: {
      base: between(5e-6, 2e-3) + 5 * normal,
      normal,
      exponential,
      queueMean: sometimes(0.55, 20e-6, 20e-3),
      queueChanceDown: sometimes(0.85, 0.02, 0.8),
      queueChanceUp: sometimes(0.85, 0.02, 0.8),
      loss: sometimes(0.3, 0.01, 0.15),
    },
  });
}
