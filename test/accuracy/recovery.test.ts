import { describe, expect, test } from 'vitest';
import { toNs } from '../../servo/units.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { Trace } from './trace.ts';

const { lan, chain8 } = SHIPPED_SCENARIOS;
const FAULT = 600;

/** `lan`, with a fault once it has settled. */
function after(fault, options = {}) {
  const script = (network) => {
    const [grandmaster, client] = network.hosts;
    network.time.at(FAULT, () => fault({ network, grandmaster, client, path: network.segments[0] }));
  };
  return new Trace({ ...lan, durationSeconds: FAULT + 600 }, { script, ...options });
}

describe('start', () => {
  test.each([1, 2, 3, 4, 5, 6])('is inside 20 µs for good within 10 s of the first Sync (seed %d)', (seed) => {
    let firstSyncSeconds: number | undefined;
    const script = ({ hosts, time }) =>
      hosts[1].onEvent((event) => {
        if (event.kind === 'sample') firstSyncSeconds ??= time.nowSeconds();
      });
    const trace = new Trace({ ...lan, durationSeconds: 200 }, { seed, script });
    expect(trace.worstSeconds(firstSyncSeconds + 9)).toBeLessThan(20e-6);
  });

  test('the eighth hop is inside 20 µs for good within 100 s', () => {
    expect(new Trace({ ...chain8, durationSeconds: 400 }).worstSeconds(100)).toBeLessThan(20e-6);
  });
});

describe.each(['E2E', 'P2P'])('by %s it recovers from', (mechanism) => {
  const options = { portSettings: { delay_mechanism: mechanism } };

  test.each([2e-3, 100e-6, 5e-6, -20e-6])('a route change of %d s', (seconds) => {
    const trace = after(({ path }) => {
      path.down.base += seconds;
      path.up.base += seconds;
    }, options);
    expect(trace.worstSeconds(FAULT)).toBeLessThan(8e-6);
    expect(trace.worstSeconds(FAULT + 120)).toBeLessThan(1.5e-6);
    expect(trace.samples.at(-1).estimate.pathDelaySeconds).toBeCloseTo(30e-6 + seconds, 5.7);
    expect(trace.states(FAULT)).toEqual(['locked']);
  });

  test.each([
    ['down', { queueChance: 1, queueMean: 2e-3 }],
    ['up', { queueChance: 1, queueMean: 100e-6 }],
    ['down', { base: 5e-3 }],
    ['up', { base: 5e-3 }],
  ])('a minute of saturation going %s: %o', (direction, saturated) => {
    const trace = after(({ network, path }) => {
      const usual = { ...path[direction] };
      Object.assign(path[direction], saturated);
      network.time.after(60, () => Object.assign(path[direction], usual));
    }, options);
    expect(trace.worstSeconds(FAULT)).toBeLessThan(3e-6);
    expect(trace.states(FAULT)).toEqual(['locked']);
  });

  test.each([2e-6, -2e-6])('a sudden frequency change of %d', (change) => {
    const trace = after(({ client }) => client.clock.changeSkew(change), options);
    expect(trace.worstSeconds(FAULT)).toBeLessThan(35e-6);
    expect(trace.worstSeconds(FAULT + 60)).toBeLessThan(2e-6);
  });

  test.each([1e-3, -0.5])("a grandmaster's jump of %d s, by slewing", (seconds) => {
    const trace = after(({ grandmaster }) => grandmaster.clock.step(toNs(seconds)), options);
    expect(trace.worstSeconds(FAULT + 60)).toBeLessThan(4e-6);
    expect(trace.boundBreaches(FAULT + 10)).toEqual([]);
    expect(trace.states(FAULT + 60)).toEqual(['locked']);
  });
});

describe('on timers that are slewed with the clock', () => {
  test.each([10, -10, 100])("the bound holds all through the slew after a grandmaster's jump of %d s", (seconds) => {
    const script = ({ time, hosts }) => time.at(FAULT, () => hosts[0].clock.step(toNs(seconds)));
    const endSeconds = FAULT + 20 * Math.abs(seconds) + 30;
    const trace = new Trace({ ...lan, durationSeconds: endSeconds + 60 }, { script });
    expect(trace.boundBreaches(FAULT + 10)).toEqual([]);
    const locked = trace.between(FAULT + 15).filter(({ state }) => state === 'locked');
    expect(Math.max(...locked.map(({ errorSeconds }) => Math.abs(errorSeconds)))).toBeLessThan(200e-6);
    expect(trace.states(endSeconds)).toEqual(['locked']);
  });
});

test.each([30, -30])('a master that jumps by %d s and answers no Delay_Req is not called locked', (seconds) => {
  const trace = after(({ grandmaster, path }) => {
    grandmaster.clock.step(toNs(seconds));
    path.up.loss = 1;
  });
  expect(trace.states(FAULT + 30)).not.toContain('locked');
  expect(trace.boundBreaches(FAULT + 10)).toEqual([]);
});

describe('it recovers from', () => {
  test('a failover to a master on a longer path', () => {
    const script = (network) => {
      const backup = network.addHost({ settings: { priority1: 2 } });
      network.connect([backup, network.hosts[1]], { base: 200e-6, exponential: 5e-6 });
      network.time.at(FAULT, () => network.hosts[0].stop());
    };
    const trace = new Trace({ ...lan, durationSeconds: FAULT + 600 }, { script });
    expect(trace.samples.at(-1).estimate.pathDelaySeconds).toBeCloseTo(200e-6, 5);
    expect(trace.worstSeconds(FAULT)).toBeLessThan(10e-6);
    expect(trace.worstSeconds(FAULT + 200)).toBeLessThan(1.5e-6);
  });

  test('a suspended host that wakes 20 ms off', () => {
    const trace = after(({ client }) => client.suspend(200, 20e-3));
    expect(trace.worstSeconds(FAULT + 201, FAULT + 203)).toBeGreaterThan(10e-3);
    expect(trace.worstSeconds(FAULT + 260)).toBeLessThan(3e-6);
    expect(trace.states(FAULT + 260)).toEqual(['locked']);
  });

  test('a path that turns twenty times noisier for good', () => {
    const trace = after(({ path }) => {
      path.down.exponential = path.up.exponential = 100e-6;
    });
    expect(trace.worstSeconds(FAULT)).toBeLessThan(15e-6);
    expect(trace.samples.at(-1).estimate.jitterSeconds).toBeGreaterThan(30e-6);
    expect(trace.boundBreaches()).toEqual([]);
  });

  test('a path that turns quiet', () => {
    const trace = after(({ path }) => {
      path.down.exponential = path.up.exponential = 0.1e-6;
    });
    expect(trace.worstSeconds(FAULT + 200)).toBeLessThan(0.1e-6);
  });

  test('a lasting delay in one direction, which it takes for a queue', () => {
    const trace = after(({ path }) => {
      path.down.base += 100e-6;
    });
    expect(trace.worstSeconds(FAULT)).toBeLessThan(2e-6);
    expect(trace.boundBreaches()).toEqual([]);
  });

  test("a grandmaster's jump at the head of a chain", () => {
    const script = ({ time, hosts }) => time.at(FAULT, () => hosts[0].clock.step(toNs(0.01)));
    const trace = new Trace({ ...chain8, hops: 4, durationSeconds: FAULT + 600 }, { script });
    expect(trace.worstSeconds(FAULT)).toBeLessThan(0.02);
    expect(trace.worstSeconds(FAULT + 200)).toBeLessThan(5e-6);
  });
});

test.each([3, 4, 6])('a queue that comes and goes never breaks the lock (seed %d)', (seed) => {
  const script = ({ time, segments: [{ down }] }) => {
    for (let atSeconds = 20; atSeconds < 300; atSeconds += 10) {
      time.at(atSeconds, () => Object.assign(down, { queueChance: 1, queueMean: 50e-6 }));
      time.at(atSeconds + 6, () => Object.assign(down, { queueChance: 0 }));
    }
  };
  const trace = new Trace({ ...lan, logSyncInterval: -2, durationSeconds: 400 }, { seed, script });
  expect(trace.states(20)).toEqual(['locked']);
  expect(trace.worstSeconds(20)).toBeLessThan(6e-6);
});
