import { expect, test } from 'vitest';
import { conditionsOfDaemon, conditionsOfScenario } from '../../analysis/plan/conditions.ts';
import { detectionProbability } from '../../analysis/plan/detection.ts';
import { meanSquareError } from '../../analysis/plan/forecast.ts';
import { runHop, scenarioAtRate } from '../../analysis/plan/hop-run.ts';
import { makePlan } from '../../analysis/plan/plan.ts';
import type { NoiseReport } from '../../servo/discipline/types.ts';
import type { SimulatedHost } from '../../simulator/host/simulated-host.ts';
import { buildChain, runScenario } from '../../simulator/run-scenario.ts';
import { makeScenario, type Scenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { save } from '../daemon/config/support.ts';
import { kptpd } from '../support/cli.ts';
import { measureLink } from './measured-link.ts';

const { lan, loaded, board } = SHIPPED_SCENARIOS;
/** Strong wander gives many independent errors in a short run. */
const SHORT = { durationSeconds: 3000, settleSeconds: 600, oscillator: { wander: 1e-8 } };
/** Not one of the seeds that the forecast runs. */
const seed = 9;

function planFor(scenario: Scenario, targetSeconds: number) {
  return makePlan(conditionsOfScenario(scenario), { hops: scenario.hops, targetSeconds, sleepSeconds: 60 });
}

function expectWithinHalfAgain(forecast: number, truth: number) {
  expect(Math.max(forecast / truth, truth / forecast)).toBeLessThan(1.5);
}

test.each([
  ['errors that each hop amplifies', makeScenario(board, SHORT, { hops: 4 })],
  ['an asymmetry that every hop has', makeScenario(lan, SHORT, { hops: 4, link: { down: 10e-6 } })],
])('the forecast is within 1.5 times the simulator at every hop, for %s', (_, scenario) => {
  const { hops } = runScenario(scenario, { seed });
  for (const [index, { rmsSeconds }] of planFor(scenario, 100e-6).hops.entries()) {
    expectWithinHalfAgain(rmsSeconds, hops[index].rmsSeconds);
  }
});

test('the slowest rate and the holdover meet their target in the simulator too', () => {
  const scenario = makeScenario(lan, SHORT);
  const { slowestSync, worstCaseSync, holdoverSeconds } = planFor(scenario, 3e-6);
  const logInterval = slowestSync?.logSyncInterval ?? Number.NaN;
  const slow = makeScenario(scenario, {
    logSyncInterval: logInterval,
    logMinDelayReqInterval: logInterval,
    durationSeconds: 12_000,
    settleSeconds: 2000,
  });
  expectWithinHalfAgain(slowestSync?.rmsSeconds ?? 0, runScenario(slow, { seed }).hops[0].rmsSeconds);
  expect(slowestSync?.rmsSeconds).toBeGreaterThan(1e-6);
  expect(slowestSync?.bitsPerSecond).toBe((354 * 8) / 2 ** logInterval);
  expect(worstCaseSync?.intervalSeconds).toBeCloseTo(0.15);

  const { time, segments, hosts } = buildChain(scenario, { seed });
  const errors = Array.from({ length: 24 }, () => {
    time.runFor(300);
    segments[0].down.loss = 1;
    time.runFor(holdoverSeconds);
    segments[0].down.loss = 0;
    return hosts[1].clock.errorSeconds();
  });
  expectWithinHalfAgain(3e-6, Math.hypot(...errors) / Math.sqrt(errors.length));
});

test('a run at a fast rate is short, and still meets every busy spell', () => {
  const fast = scenarioAtRate(SHIPPED_SCENARIOS.uploads, -5);
  expect(fast).toMatchObject({ durationSeconds: 375, logMinDelayReqInterval: -5 });
  const { segments, time } = buildChain(fast, { seed, settings: { clock_servo: 'none' } });
  const isLate: boolean[] = [];
  segments[0].onEventDelay = (direction, seconds) => direction === 'up' && isLate.push(seconds > 80e-6);
  time.runFor(fast.durationSeconds);
  expect(isLate.filter(Boolean).length / isLate.length).toBeCloseTo(0.31, 1);
});

test('a run at a slow rate meets every row of a short trace', () => {
  const rows = Array.from({ length: 16 }, (_, row) => (30 + row) * 1e-6);
  const slow = scenarioAtRate(makeScenario({ link: { both: { trace: { down: rows, up: rows } } } }), 6);
  const { segments, time } = buildChain(slow, { seed, settings: { clock_servo: 'none' } });
  const met = new Set<number>();
  segments[0].onEventDelay = (direction, seconds) => direction === 'down' && met.add(seconds);
  time.runFor(slow.durationSeconds);
  expect(met.size).toBe(rows.length);
});

test('errors count only once rare delay requests have had time to come', () => {
  const rare = makeScenario(lan, { durationSeconds: 600, settleSeconds: 100, logMinDelayReqInterval: 6 });
  const run = runHop(conditionsOfScenario(scenarioAtRate(rare, 1)), 1);
  expect(Math.sqrt(meanSquareError([run]))).toBeLessThan(5e-6);
});

function forecastFrom(noise: NoiseReport) {
  const conditions = conditionsOfDaemon(noise);
  return Math.sqrt(
    meanSquareError([runHop({ ...conditions, scenario: { ...conditions.scenario, durationSeconds: 6000 } }, 1)]),
  );
}

test.each(['E2E', 'P2P'] as const)(
  'the noise that a node has learned forecasts its own error (%s)',
  (delay_mechanism) => {
    let client: SimulatedHost | undefined;
    const { hops } = runScenario(makeScenario(loaded, SHORT, { durationSeconds: 6000 }), {
      seed,
      portSettings: { delay_mechanism },
      script: ({ hosts }) => {
        client = hosts[1];
      },
    });
    expectWithinHalfAgain(forecastFrom(client?.node.noise() as NoiseReport), hops[0].rmsSeconds);
  },
);

test("a daemon's recent waits are played in place of its summary figures", () => {
  const summary = { normalSeconds: 0, exponentialSeconds: 1e-3, queueMeanSeconds: 0, queueChance: 0 };
  const waitsOf = (direction: string) =>
    measureLink(lan, 2000).flatMap((packet) => (packet.direction === direction ? packet.delaySeconds - 30e-6 : []));
  const noise = {
    version: 1,
    down: { ...summary, recentWaitsSeconds: waitsOf('down') },
    up: { ...summary, recentWaitsSeconds: waitsOf('up') },
    wander: 1e-8,
    rateWander: 0,
    skew: 20e-6,
    syncIntervalSeconds: 1,
    syncsPerSecond: 1,
    delaysPerSecond: 1,
    usesPeerDelay: false,
  } as const;
  const truthSeconds = runScenario(makeScenario(lan, SHORT), { seed }).hops[0].rmsSeconds;
  expectWithinHalfAgain(forecastFrom(noise), truthSeconds);
  expect(forecastFrom({ ...noise, down: summary, up: summary })).toBeGreaterThan(10 * truthSeconds);
});

test('detection falls from the hit rate to the false-alarm rate as the error outgrows the event', () => {
  expect(detectionProbability(1e-9, 1)).toBeCloseTo(0.9, 6);
  // A small error loses the share E|e| = σ√(2/π) of the event.
  expect(detectionProbability(0.1, 1)).toBeCloseTo(0.9 - 0.85 * 0.1 * Math.sqrt(2 / Math.PI), 4);
  expect(detectionProbability(1e3, 1)).toBeCloseTo(0.05, 2);
});

test('a noiseless scenario and a hopeless target both get finite answers', () => {
  expect(planFor(makeScenario({ durationSeconds: 300 }), 1e-6)).toMatchObject({
    hopsWithinTarget: 254,
    worstCaseSync: null,
  });
  const hopeless = planFor(makeScenario(SHIPPED_SCENARIOS.wifi, { durationSeconds: 300, settleSeconds: 100 }), 1e-9);
  expect(hopeless).toMatchObject({ hopsWithinTarget: 0, slowestSync: null, holdoverSeconds: 0 });
});

test('kptpd plan takes a trace, and prints JSON', () => {
  const trace = save('uneven.csv', 'down_us,up_us,time_s\n50,30,0\n50,30,8\n');
  const plan = JSON.parse(kptpd('plan', trace, '--hops', '3', '--target', '75e-6', '--event', '1', '--json').stdout);
  expect(plan.hops).toEqual([10e-6, 20e-6, 30e-6].map((seconds) => ({ rmsSeconds: expect.closeTo(seconds, 5.7) })));
  expect(plan).toMatchObject({ hopsWithinTarget: 7, detection: { probability: expect.closeTo(0.9, 3) } });
});
