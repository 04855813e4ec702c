import { beforeAll, describe, expect, test } from 'vitest';
import { withNsAsText } from '../../client/fields.ts';
import { Timescales } from '../../client/index.ts';
import { type ModelSource, timescaleOf } from '../../daemon/export/models.ts';
import { toNs, toSeconds } from '../../servo/units.ts';
import { Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';
import { LAN, sourceOf } from './simulated-source.ts';

const answerOf = (source: ModelSource) => withNsAsText({ version: 1, ...timescaleOf(source) });
const rms = (values: number[]) => Math.hypot(...values) / Math.sqrt(values.length);

/** A base station and three hosts in a row, none of which steers its clock. */
function freeRunningChain(seed: number) {
  const network = new Network(seed);
  const settings = { free_running: true };
  const hosts = {
    base: network.addHost({ settings: { ...settings, priority1: 1 } }),
    mast: network.addHost({ settings, clock: { offsetSeconds: 86_400, skew: 40e-6, wander: 1e-9 } }),
    rover: network.addHost({ settings, clock: { offsetSeconds: -1e9, skew: -70e-6, wander: 1e-9 } }),
    sensor: network.addHost({ settings, clock: { offsetSeconds: 0.25, skew: 15e-6, wander: 1e-9 } }),
  };
  network.connect([hosts.base, hosts.mast], LAN);
  network.connect([hosts.mast, hosts.rover], LAN);
  network.connect([hosts.rover, hosts.sensor], LAN);
  const sources = Object.entries(hosts).map(([name, host]) => [name, sourceOf(host, { free_running: '1' })] as const);
  const answers = () => Object.fromEntries(sources.map(([name, source]) => [name, answerOf(source)]));
  return { time: network.time, hosts, answers };
}

describe("a sensor's timestamp, carried over three hosts' clocks", () => {
  const STEP_SECONDS = 20;
  let runs: { sensorNs: bigint; baseNs: bigint; timescales: Timescales }[][];

  beforeAll(() => {
    runs = [1, 2].map((seed) => {
      const { time, hosts, answers } = freeRunningChain(seed);
      time.runFor(300);
      return Array.from({ length: 100 }, () => {
        time.runFor(STEP_SECONDS);
        const timescales = new Timescales(answers());
        return { sensorNs: hosts.sensor.clock.nowNs(), baseNs: hosts.base.clock.nowNs(), timescales };
      });
    });
  });

  test.each([
    ['as the models are made', 0, 0, 2],
    ['20 s before the models', -1, 0, 3.5],
    ['with noise of its own', 0, 2e-6, 1.3],
    // Further out the servo is cautious about the oscillators, and the variance is only an upper limit.
    ['a minute after the models', 3, 0, 5],
    ['ten minutes before the models', -30, 0, Number.POSITIVE_INFINITY],
  ])('is within its stated variance if taken %s', (_, laterSteps, noiseSeconds, mostOverstated) => {
    const random = Random.fromSeed(1);
    const results = runs.flatMap((moments) =>
      moments.flatMap(({ timescales }, index) => {
        const taken = moments[index + laterSteps];
        if (!taken) return [];
        const timeNs = taken.sensorNs + toNs(noiseSeconds * random.normal());
        const timestamp = timescales.convert({ timeNs, variance: noiseSeconds ** 2 }, 'sensor', 'base');
        return {
          errorSeconds: toSeconds(timestamp.timeNs - taken.baseNs),
          statedSeconds: Math.sqrt(timestamp.variance),
        };
      }),
    );
    const trueSeconds = rms(results.map(({ errorSeconds }) => errorSeconds));
    const statedSeconds = rms(results.map((result) => result.statedSeconds));
    expect(statedSeconds / trueSeconds).toBeGreaterThan(0.7);
    expect(statedSeconds / trueSeconds).toBeLessThan(mostOverstated);
  });
});

test('converting back returns the timestamp, with the variance of both ways', () => {
  const { time, hosts, answers } = freeRunningChain(1);
  time.runFor(200);
  const timescales = new Timescales(answers());
  const timestamp = { timeNs: hosts.sensor.clock.nowNs() - toNs(100), variance: 0 };
  const there = timescales.convert(timestamp, 'sensor', 'mast');
  const back = timescales.convert(there, 'mast', 'sensor');
  expect(Math.abs(Number(back.timeNs - timestamp.timeNs))).toBeLessThanOrEqual(2);
  expect(back.variance / there.variance).toBeCloseTo(2);
  expect(timescales.convert(timestamp, 'sensor', 'sensor')).toEqual(timestamp);
});

test('a gap in the chain, or an answer of another kind, is named', () => {
  const { time, answers } = freeRunningChain(1);
  time.runFor(200);
  const { rover: _, ...others } = answers();
  const timestamp = { timeNs: 0n, variance: 0 };
  expect(() => new Timescales(others).convert(timestamp, 'sensor', 'base')).toThrow(
    'no chain of locked hosts links sensor',
  );
  expect(() => new Timescales({ web: '<html>' })).toThrow('the answer of web is no timescale');
});

test("a steered clock shares its master's timescale, within its uncertainty", () => {
  const network = new Network(1);
  const master = network.addHost({ settings: { priority1: 1 } });
  const client = network.addHost({ clock: { offsetSeconds: 0.25, skew: 50e-6 } });
  network.connect([master, client], LAN);
  network.time.runFor(200);
  const timescales = new Timescales({ master: answerOf(sourceOf(master)), client: answerOf(sourceOf(client)) });
  const timeNs = client.clock.nowNs();
  const timestamp = timescales.convert({ timeNs, variance: 0 }, 'client', 'master');
  expect(timestamp.timeNs).toBe(timeNs);
  expect(Math.abs(client.clock.errorSeconds())).toBeLessThan(4 * Math.sqrt(timestamp.variance));
  expect(Math.sqrt(timestamp.variance)).toBeLessThan(5e-6);
});

test.each([{ timeNs: 1n }, { timeNs: 1, variance: 0 }, { timeNs: 1n, variance: -1 }])(
  '%o is no timestamp',
  (timestamp) => {
    expect(() => new Timescales({}).convert(timestamp, 'a', 'a')).toThrow('a timestamp needs');
  },
);
