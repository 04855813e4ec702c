import { expect, test } from 'vitest';
import { conditionsOfDaemon, conditionsOfScenario } from '../../analysis/plan/conditions.ts';
import { detectionProbability } from '../../analysis/plan/detection.ts';
import { effectiveVariance, mixtureOf } from '../../analysis/plan/noise-law.ts';
import { chainRmsSeconds, makePlan } from '../../analysis/plan/plan.ts';
import type { Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';
import { buildChain, runScenario } from '../../simulator/run-scenario.ts';
import { makeScenario, type Scenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import type { SimulatedHost } from '../../simulator/simulated-host.ts';
import { kptpd } from '../simulator/cli.ts';

const { lan, chain8, gaussian, loaded, wifi, thermal } = SHIPPED_SCENARIOS;
const others = { gaussian, loaded, wifi, thermal };

function drawScenario(seed: number) {
  const random = Random.fromSeed(seed);
  const between = (low: number, high: number) => low * (high / low) ** random.uniform();
  const jitter = between(1e-6, 1e-4);
  const logInterval = Math.floor(4 * random.uniform());
  return makeScenario({
    logSyncInterval: logInterval,
    logMinDelayReqInterval: logInterval,
    initialSkew: 20e-6,
    oscillator: { wander: between(2e-9, 2e-8), sineAmplitude: random.chance(0.3) ? between(1e-7, 1e-6) : 0 },
    link: {
      base: 10 * jitter,
      ...(random.chance(0.6) ? { exponential: jitter } : { normal: jitter }),
      queueMean: 20 * jitter,
      queueChanceDown: 0.4 * random.uniform(),
      queueChanceUp: 0.4 * random.uniform(),
      loss: 0.05 * random.uniform(),
    },
  });
}

function planFor(scenario: Scenario, targetSeconds: number) {
  return makePlan(conditionsOfScenario(scenario), { hops: scenario.hops, targetSeconds, sleepSeconds: 60 });
}

function expectWithinHalfAgain(forecast: number, truth: number) {
  expect(Math.max(forecast / truth, truth / forecast)).toBeLessThan(1.5);
}

test.each([
  ...Object.entries({ lan, ...others, chain8: { ...chain8, durationSeconds: 4000, settleSeconds: 1000 } }),
  ...[1, 2, 3, 4].map((seed) => [`random scenario ${seed}`, drawScenario(seed)] as const),
])('the forecast for %s is within 1.5 times the simulator, at every hop', (_, scenario) => {
  const { hops } = runScenario(scenario, { seed: 1 });
  for (const [index, { rmsSeconds }] of planFor(scenario, 1e-6).hops.entries()) {
    expectWithinHalfAgain(rmsSeconds, hops[index].rmsSeconds);
  }
});

test('the slowest rate meets its target in the simulator too, at a fraction of the worst-case bandwidth', () => {
  const { slowestSync, worstCaseSync } = planFor(lan, 1e-6);
  const logInterval = slowestSync?.logSyncInterval ?? Number.NaN;
  const slow = { ...lan, logSyncInterval: logInterval, logMinDelayReqInterval: logInterval };
  expectWithinHalfAgain(slowestSync?.rmsSeconds ?? 0, runScenario(slow, { seed: 1 }).hops[0].rmsSeconds);
  expect(slowestSync).toMatchObject({ intervalSeconds: 16, bitsPerSecond: (354 * 8) / 16 });
  expect(worstCaseSync?.intervalSeconds).toBeCloseTo(0.05);
});

test('holdover reaches the target when the forecast says', () => {
  const { holdoverSeconds } = planFor(lan, 5e-6);
  const squares = Array.from({ length: 16 }, (_, seed) => {
    const { time, segments, hosts } = buildChain(lan, { seed });
    time.runFor(500);
    segments[0].cut();
    time.runFor(holdoverSeconds);
    return hosts[1].clock.errorSeconds() ** 2;
  });
  expectWithinHalfAgain(5e-6, Math.sqrt(squares.reduce((sum, square) => sum + square) / squares.length));
});

test.each(['E2E', 'P2P'] as const)(
  'the noise that a node has learned forecasts its own error (%s)',
  (delay_mechanism) => {
    let client: SimulatedHost | undefined;
    const script = ({ hosts }: Network) => {
      client = hosts[1];
      expect(client.node.noise()).toBeUndefined();
    };
    const scenario = { ...others.loaded, durationSeconds: 6000 };
    const { hops } = runScenario(scenario, { seed: 1, portSettings: { delay_mechanism }, script });
    const noise = client?.node.noise();
    expectWithinHalfAgain(noise ? chainRmsSeconds(conditionsOfDaemon(noise), 1) : 0, hops[0].rmsSeconds);
  },
);

test('a Gaussian packet is worth its variance, and an exponential one more the surer the filter is', () => {
  const quiet = { normalSeconds: 0, exponentialSeconds: 0, queueMeanSeconds: 0, queueChance: 0 };
  expect(effectiveVariance(mixtureOf({ ...quiet, normalSeconds: 2 }), 0.1)).toBeCloseTo(4, 3);
  const exponential = mixtureOf({ ...quiet, exponentialSeconds: 1 });
  expect(effectiveVariance(exponential, 100)).toBeCloseTo(1, 0);
  expect(effectiveVariance(exponential, 1e-4)).toBeLessThan(0.02);
});

test('detection falls from the hit rate to the false-alarm rate as the error outgrows the event', () => {
  expect(detectionProbability(1e-9, 1)).toBeCloseTo(0.9, 6);
  // A small error loses the share E|e| = σ√(2/π) of the event.
  expect(detectionProbability(0.1, 1)).toBeCloseTo(0.9 - 0.85 * 0.1 * Math.sqrt(2 / Math.PI), 4);
  expect(detectionProbability(1e3, 1)).toBeCloseTo(0.05, 2);
});

test('a noiseless scenario and a hopeless target both get finite answers', () => {
  expect(planFor(makeScenario({}), 1e-6)).toMatchObject({ hopsWithinTarget: 254, worstCaseSync: null });
  expect(planFor(others.wifi, 1e-9)).toMatchObject({ hopsWithinTarget: 0, slowestSync: null, holdoverSeconds: 0 });
});

test('kptpd plan prints JSON', () => {
  const plan = JSON.parse(
    kptpd('plan', 'lan', '--hops', '3', '--target', '3.1e-7', '--event', '1e-3', '--json').stdout,
  );
  expect(plan.hops).toHaveLength(3);
  expect(plan).toMatchObject({ hopsWithinTarget: 4, detection: { probability: expect.closeTo(0.9, 3) } });
});
