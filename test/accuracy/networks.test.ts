import { describe, expect, test } from 'vitest';
import { runScenario } from '../../simulator/run-scenario.ts';
import { makeScenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { NETWORK_KINDS, randomNetwork } from './random-network.ts';
import { expectHonest, Trace } from './trace.ts';

const { lan, sleepy, uploads } = SHIPPED_SCENARIOS;

describe('on delays as real networks have them', () => {
  test.each([
    ['transfers', 3e-6],
    ['sleepy', 0.15e-6],
    ['uploads', 0.25e-6],
    ['tides', 0.25e-6],
    ['switches', 0.35e-6],
    ['usb', 2e-6],
    ['cloud', 1.25e-6],
    ['heavy', 0.3e-6],
    ['board', 0.53e-6],
  ])('%s stays under %d s, with honest error bars', (name, limitSeconds) => {
    const trace = new Trace(SHIPPED_SCENARIOS[name]);
    expect(trace.result.rmsSeconds).toBeLessThan(limitSeconds);
    expectHonest(trace.result);
    expect(trace.boundBreaches()).toEqual([]);
  });

  test.each(Object.entries({ sleepy, uploads }))(
    '%s is as good with its directions swapped, over three hops',
    (_, one) => {
      const link = { down: one.link.up, up: one.link.down };
      const { hops } = runScenario(makeScenario(one, { hops: 3, durationSeconds: 4000, link }), { seed: 1 });
      expect(hops[2].rmsSeconds).toBeLessThan(0.5e-6);
      hops.forEach(expectHonest);
    },
  );

  test.each(NETWORK_KINDS.flatMap((kind) => [1, 2].map((seed) => [kind, seed])))(
    'random %s (seed %d) hold their own against pi, with honest error bars',
    (kind, seed) => {
      const scenario = randomNetwork(kind, seed);
      const trace = new Trace(scenario, { seed });
      const [baseline] = runScenario(scenario, { seed, settings: { clock_servo: 'pi' } }).hops;
      // Wander that is slow enough cannot be averaged away, and then no servo does much better than follow it.
      expect(trace.result.rmsSeconds).toBeLessThan((kind === 'wander' ? 1.25 : 1) * baseline.rmsSeconds);
      expectHonest(trace.result);
      expect(trace.boundBreaches()).toEqual([]);
    },
  );
});

test.each([7, 12])('a start among several modes settles on the right one (seed %d)', (seed) => {
  const trace = new Trace({ ...randomNetwork('modes', seed), durationSeconds: 900, settleSeconds: 400 }, { seed });
  expect(trace.result.coverage).toBeGreaterThanOrEqual(0.97);
  expect(trace.boundBreaches()).toEqual([]);
});

const QUEUES = {
  short: [20e-6, { uniform: 400e-6 }],
  deep: [3e-3, { uniform: 2e-3 }],
  steady: [5e-3, { normal: 5e-6 }],
};

function withQueue(directions, queue, fromSeconds, toSeconds) {
  const script = ({ time, segments: [path] }) => {
    for (const direction of directions) {
      time.at(fromSeconds, () => Object.assign(path[direction], { extra: QUEUES[queue] }));
      time.at(toSeconds, () => Object.assign(path[direction], { extra: 0 }));
    }
  };
  return new Trace({ ...lan, durationSeconds: toSeconds + 200, settleSeconds: 0 }, { script });
}

describe.each(Object.keys(QUEUES))('a %s queue', (queue) => {
  test.each(['down', 'up'])('going %s for three hours never moves the clock', (direction) => {
    const trace = withQueue([direction], queue, 600, 11_400);
    expect(trace.worstSeconds(600)).toBeLessThan(2.5e-6);
    expect(trace.states(600)).toEqual(['locked']);
  });

  test.each(['down', 'up'])('going %s from the start is forgotten within a minute of its end', (direction) => {
    const trace = withQueue([direction], queue, 0, 600);
    expect(trace.worstSeconds(590, 600)).toBeGreaterThan(8e-6);
    expect(trace.worstSeconds(660)).toBeLessThan(3e-6);
    expect(trace.boundBreaches()).toEqual([]);
  });

  test('both ways makes it coast, with a growing uncertainty', () => {
    const trace = withQueue(['down', 'up'], queue, 1000, 1200);
    const [before, after] = [999, 1199].map((seconds) => trace.samples[seconds].estimate.uncertaintySeconds);
    if (queue !== 'steady') expect(after).toBeGreaterThan(5 * before);
    expect(trace.worstSeconds(1000)).toBeLessThan(10e-6);
    expect(trace.boundBreaches()).toEqual([]);
  });
});

describe('with 0.1 µs of jitter, from 0.1 s and 100 ppm off', () => {
  const quiet = { initialOffsetSeconds: 0.1, initialSkew: 100e-6, link: { base: 0.1e-6, exponential: 0.1e-6 } };

  test.each([-4, 0, 4])('the frequency stays smooth at a log Sync interval of %d', (logSyncInterval) => {
    const intervalSeconds = 2 ** logSyncInterval;
    const durationSeconds = Math.ceil(100 + 300 * intervalSeconds);
    const trace = new Trace(makeScenario(quiet, { logSyncInterval, durationSeconds, oscillator: { wander: 1e-9 } }));
    const errors = trace.between(20 + 10 * intervalSeconds).map(({ errorSeconds }) => errorSeconds);
    const frequencies = errors.slice(1).map((seconds, index) => Math.abs(seconds - errors[index]));
    expect(Math.max(...frequencies)).toBeLessThan(0.2e-6);
  });

  test.each([1, 4, 9])('the second hop follows a frequency walk of 1e-4 a second (seed %d)', (seed) => {
    const fields = { hops: 2, durationSeconds: 500, settleSeconds: 40, oscillator: { wander: 1e-4 } };
    const { result } = new Trace(makeScenario(quiet, fields), { seed });
    expect(result.rmsSeconds).toBeLessThan(0.2e-3);
    expect(result.maxSeconds).toBeLessThan(1e-3);
  });
});
