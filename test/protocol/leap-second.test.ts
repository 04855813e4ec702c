import { expect, test } from 'vitest';
import { chainOf, eventsOf, statesOf, worstErrorSeconds } from './networks.ts';

const MIDNIGHT_NS = BigInt(Date.UTC(2027, 0, 1)) * 1_000_000n;
const LEAD_SECONDS = 300;
const startNs = MIDNIGHT_NS - BigInt(LEAD_SECONDS) * 1_000_000_000n;

test.each([
  ['inserted, under TAI', { leap61: true, ptpTimescale: true }, 1],
  ['deleted, under TAI', { leap59: true, ptpTimescale: true }, -1],
  ['inserted, under UTC', { leap61: true }, 1],
  ['deleted, under UTC', { leap59: true }, -1],
])('a leap second %s passes through a chain that stays locked, and happens once', (_, grandmaster, leap) => {
  const { time, top, hops } = chainOf(3, { grandmaster, startNs, hop: { step_threshold: 0.001 } });
  time.runUntil(LEAD_SECONDS - 10);
  expect(hops[2].node.snapshot().timeProperties).toMatchObject({ leap, currentUtcOffset: 37 });
  const disturbances = hops.flatMap((hop) => [eventsOf(hop, 'state'), eventsOf(hop, 'step')]);

  time.runUntil(LEAD_SECONDS + 0.5);
  expect(top.clock.errorSeconds()).toBeCloseTo(-leap, 6);
  expect(worstErrorSeconds(hops, top)).toBeLessThan(10e-6);
  time.runFor(60);
  expect(worstErrorSeconds(hops, top)).toBeLessThan(10e-6);
  expect(hops[2].node.snapshot().timeProperties).toMatchObject({ leap: 0, currentUtcOffset: 37 + leap });
  expect(disturbances.flat()).toEqual([]);

  // The grandmaster's configuration still holds the flag at the next midnight.
  for (const hop of hops) hop.stop();
  time.runFor(86_400);
  expect(top.clock.errorSeconds()).toBeCloseTo(-leap, 6);
});

test('a clock in holdover takes the leap that it had heard of', () => {
  const { time, top, hops, segments } = chainOf(2, { grandmaster: { leap61: true, ptpTimescale: true }, startNs });
  time.runUntil(LEAD_SECONDS - 60);
  segments[0].cut();
  time.runFor(120);
  expect(statesOf(hops)).toEqual(['holdover', 'locked']);
  expect(worstErrorSeconds(hops, top)).toBeLessThan(50e-6);
});

test('a clock that can leap by itself is armed, and not stepped', () => {
  const { time, hops } = chainOf(1, { grandmaster: { leap61: true }, startNs });
  const calls = [];
  hops[0].clock.armLeap = (leap) => calls.push([leap, Math.sign(time.nowSeconds() - LEAD_SECONDS)]);
  time.runUntil(LEAD_SECONDS + 2.5);
  expect(calls).toEqual([
    [1, -1],
    [0, 1],
  ]);
  expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
});
