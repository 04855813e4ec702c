import { describe, expect, test } from 'vitest';
import { toNs } from '../../servo/units.ts';
import { Random } from '../../simulator/random.ts';
import { makeScenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { addDelay, holdSyncs, slewMaster } from './promises/disturbances.ts';
import { Trace } from './trace.ts';

const { lan, uploads } = SHIPPED_SCENARIOS;
const FOREVER = Number.POSITIVE_INFINITY;

/** `lan`, with each event at its second. */
function run(fields, events, options = {}) {
  const script = (network) => {
    for (const [seconds, event] of Object.entries(events)) network.time.at(Number(seconds), () => event(network));
  };
  return new Trace(makeScenario(lan, fields), { script, ...options });
}

const upload = (network) => addDelay(network, 0, ['up'], 800, () => [2e-3, { uniform: 8e-3 }]);
const step =
  (seconds) =>
  ({ hosts }) =>
    hosts[0].clock.step(toNs(seconds));

test.each([
  [-4, 0, 0.05],
  [-4, 0, -0.05],
  [0, -4, 0.05],
  [-3, 3, 0.05],
])('at log intervals of %d and %d, a step of %d s is followed', (logSyncInterval, logMinDelayReqInterval, seconds) => {
  const trace = run({ durationSeconds: 330, logSyncInterval, logMinDelayReqInterval }, { 200: step(seconds) });
  expect(trace.worstSeconds(290)).toBeLessThan(5e-6);
  expect(trace.samples.at(-1).estimate.pathDelaySeconds).toBeCloseTo(30e-6, 5);
  expect(trace.boundBreaches(200 + 6 * 2 ** Math.max(0, logMinDelayReqInterval))).toEqual([]);
});

describe('behind an access point that holds Syncs for its beacon', () => {
  test.each([undefined, 0.023])(
    'it locks inside its bound, with a saved skew of %s, and never steers on the sawtooth',
    (savedSkew) => {
      const options = { host: (hop) => (hop === 1 ? { savedSkew } : {}) };
      const trace = run(
        { durationSeconds: 1200, link: { up: 1.5e-3 } },
        { 0: (network) => holdSyncs(network, 0, 1e6) },
        options,
      );
      const locked = trace.samples.filter(({ state }) => state === 'locked');
      expect(trace.states(120)).toEqual(['locked']);
      expect(trace.boundBreaches()).toEqual([]);
      expect(Math.max(...locked.map(({ estimate }) => Math.abs(estimate.skew)))).toBeLessThan(1e-3);
      expect(trace.worstSeconds(600)).toBeLessThan(5e-3);
    },
  );
});

describe('during an upload', () => {
  test('a route that gets 3 ms shorter stays inside the bound, and is right once the queue ends', () => {
    const shorten = (network) => addDelay(network, 0, ['down', 'up'], FOREVER, () => -3e-3);
    const trace = run({ durationSeconds: 2200, link: { base: 4e-3 } }, { 800: upload, 1000: shorten });
    expect(trace.boundBreaches()).toEqual([]);
    expect(trace.worstSeconds(1700)).toBeLessThan(3e-6);
    expect(trace.states(1700)).toEqual(['locked']);
  });

  test.each([40e-6, -40e-6])('a master that slews by %d for 10 s costs no more than it moved', (rate) => {
    const trace = run({ durationSeconds: 2400 }, { 800: upload, 1000: (network) => slewMaster(network, rate, 10) });
    expect(trace.worstSeconds(800)).toBeLessThan(440e-6);
    expect(trace.worstSeconds(1700)).toBeLessThan(3e-6);
    expect(trace.boundBreaches(1020)).toEqual([]);
  });
});

test('a way down that slows by 1 µs each second stays inside the bound', () => {
  const slow = (network) => addDelay(network, 0, ['down'], 1e4, (age) => Math.min(age, 1000) * 1e-6);
  expect(run({ durationSeconds: 2200 }, { 800: slow }).boundBreaches()).toEqual([]);
});

test('a way down that is 20 µs faster for 30 s does not become the floor', () => {
  const trace = run({ durationSeconds: 3000 }, { 800: (network) => addDelay(network, 0, ['down'], 30, () => -20e-6) });
  expect(trace.worstSeconds(900)).toBeLessThan(2e-6);
});

test.each([1e-3, -1e-3])(
  'a step of %d s, on a path that has become asymmetric, is followed inside the bound',
  (seconds) => {
    const lengthen = (network) => addDelay(network, 0, ['up'], FOREVER, () => 100e-6);
    const trace = run({ durationSeconds: 2400 }, { 800: lengthen, 1400: step(seconds) });
    expect([...trace.boundBreaches(0, 1400), ...trace.boundBreaches(1406)]).toEqual([]);
    expect(trace.worstSeconds(1500)).toBeLessThan(110e-6);
  },
);

test('under uploads, a master that gets a new frequency every 64 s is followed with honest error bars', () => {
  const random = Random.fromSeed(1);
  const events = Object.fromEntries(
    Array.from({ length: 90 }, (_, poll) => [64 * poll, (network) => slewMaster(network, 2e-6 * random.normal(), 64)]),
  );
  expect(
    run({ ...uploads, durationSeconds: 5700, settleSeconds: 1000 }, events).result.coverage,
  ).toBeGreaterThanOrEqual(0.97);
});

test('a client keeps its path while its boundary clock loses the grandmaster above a queue', () => {
  const events = {
    800: (network) => addDelay(network, 1, ['down'], 400, () => [20e-3, { uniform: 10e-3 }]),
    900: ({ segments }) => segments[0].cut(),
    912: ({ segments }) => segments[0].restore(),
  };
  const trace = run({ hops: 2, durationSeconds: 1400 }, events);
  expect(trace.worstSeconds(800)).toBeLessThan(50e-6);
  expect(trace.boundBreaches()).toEqual([]);
});

test.each([0.09, -0.09])('an oscillator that is off by %d settles within 80 s', (initialSkew) => {
  const trace = run({ durationSeconds: 200, initialSkew, link: { base: 0.1e-6, exponential: 0.1e-6 } }, {});
  expect(trace.worstSeconds(80)).toBeLessThan(10e-6);
});
