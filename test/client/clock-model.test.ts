// The model of a simulated system clock, used long after it was made, against the simulator's truth.
import { expect, test } from 'vitest';
import { timeAt } from '../../client/bounded-time.ts';
import type { Kernel } from '../../daemon/clock/kernel.ts';
import { clockModelOf } from '../../daemon/export/models.ts';
import { toNs, toSeconds } from '../../servo/units.ts';
import { Network } from '../../simulator/network.ts';
import { LAN, sourceOf } from './simulated-source.ts';

const SKEW = 50e-6;
const FRESH = { isRaw: true, isAbandoned: false, unseenSeconds: 0 };

function rig(settings = {}, link = {}, startNs?: bigint, masterSettings = {}) {
  const network = new Network(1, startNs);
  const master = network.addHost({ settings: { priority1: 1, ...masterSettings } });
  const client = network.addHost({
    clock: { offsetSeconds: 0.25, skew: SKEW },
    settings: { clientOnly: true, ...settings },
  });
  network.connect([master, client], { ...LAN, ...link });
  const rawNs = () => toNs(network.time.nowSeconds() * (1 + SKEW));
  const kernel: Kernel = {
    nowNs: () => client.clock.nowNs(),
    read: () => ({ realtimeNs: client.clock.nowNs(), monotonicNs: 0n, rawNs: rawNs(), bootNs: 0n, uncertaintyNs: 0 }),
    adjtimex: undefined,
  };
  const publish = () => {
    const model = clockModelOf(sourceOf(client), kernel, 'run');
    return () => {
      const time = timeAt(model, FRESH, rawNs());
      const trueNs = master.clock.nowNs();
      expect(time.earliestNs).toBeLessThanOrEqual(trueNs);
      expect(time.latestNs).toBeGreaterThanOrEqual(trueNs);
      return {
        ...time,
        errorSeconds: toSeconds(time.timeNs - trueNs),
        widthSeconds: toSeconds(time.latestNs - time.earliestNs),
      };
    };
  };
  return { time: network.time, hosts: network.hosts, client, publish };
}

test('before the lock, the interval claims nothing', () => {
  expect(rig().publish()()).toMatchObject({ state: 'unlocked', earliestNs: 0n, uncertaintySeconds: Infinity });
});

test.each([
  ['steered', {}],
  ['free-running, a quarter of a second off', { free_running: true }],
])('over a %s clock, time stays right and the interval widens with age', (_, settings) => {
  const { time, hosts, publish } = rig(settings);
  time.runFor(300);
  const read = publish();
  for (const host of hosts) host.stop();
  const readings = [0.5, 10, 100, 1000, 5000].map((seconds) => {
    time.runFor(seconds);
    return read();
  });
  const widths = readings.map(({ widthSeconds }) => widthSeconds);
  expect(widths).toEqual(widths.toSorted((a, b) => a - b));
  expect(widths[0]).toBeLessThan(200e-6);
  expect(readings.map(({ stale }) => stale)).toEqual([false, true, true, true, true]);
  expect(Math.abs(readings[1]?.errorSeconds ?? 1)).toBeLessThan(3e-6);
});

test('a step or a slew of the system clock leaves an older model right', () => {
  const { time, client, publish } = rig();
  time.runFor(300);
  const read = publish();
  client.jump(0.01);
  for (let seconds = 0; seconds < 20; seconds++) {
    time.runFor(1);
    expect(Math.abs(read().errorSeconds)).toBeLessThan(5e-6);
  }
});

test('the interval holds on a path that is slow in one direction', () => {
  const { time, publish } = rig({}, { queueMean: 1e-3, queueChanceDown: 1 });
  time.runFor(300);
  expect(publish()().state).toBe('locked');
});

test('the interval holds across a leap second that the model did not live to see', () => {
  const twoMinutesToMidnightNs = BigInt(Date.UTC(2026, 5, 30, 23, 58)) * 1_000_000n;
  const { time, publish } = rig({}, {}, twoMinutesToMidnightNs, { leap61: true, ptpTimescale: true });
  time.runFor(100);
  const read = publish();
  expect(read().widthSeconds).toBeLessThan(1e-3);
  time.runFor(30);
  expect(read().errorSeconds).toBeCloseTo(1, 3);
});
