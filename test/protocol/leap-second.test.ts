import { expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS } from '../../protocol/settings.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { announceBody } from './messages.ts';
import { chainOf, eventsOf, GRANDMASTER, statesOf, worstErrorSeconds } from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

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

test.each([
  ['TAI', true],
  ['UTC', false],
])('a chain that starts within seconds of midnight ends on the right second, under %s', (_, ptpTimescale) => {
  for (let leadSeconds = 9; leadSeconds < 24; leadSeconds += 2) {
    const lateStartNs = MIDNIGHT_NS - BigInt(leadSeconds) * 1_000_000_000n;
    const { time, top, hops } = chainOf(2, { grandmaster: { leap61: true, ptpTimescale }, startNs: lateStartNs });
    time.runFor(70);
    expect(worstErrorSeconds(hops, top), `${leadSeconds} s before`).toBeLessThan(20e-6);
    expect(
      hops.map((hop) => hop.node.snapshot().stepCount),
      `${leadSeconds} s before`,
    ).toEqual([1, 1]);
  }
});

test('a flag that is raised late reaches the end of a chain in time', () => {
  const { time, top, hops } = chainOf(3, { startNs, port: { logAnnounceInterval: 3 } });
  time.runUntil(LEAD_SECONDS - 3);
  top.node.reconfigure({ ...DEFAULT_NODE_SETTINGS, ...GRANDMASTER, leap61: true });
  time.runFor(3.5);
  expect(worstErrorSeconds(hops, top)).toBeLessThan(10e-6);
});

test("a free-running clock that is far off takes the leap at the master's midnight, not at its own", () => {
  const { time, hops } = chainOf(1, {
    grandmaster: { leap61: true, ptpTimescale: true },
    startNs,
    hop: { free_running: true },
  });
  hops[0].jump(100);
  time.runUntil(LEAD_SECONDS - 10);
  expect(hops[0].node.estimate().offsetSeconds).toBeCloseTo(hops[0].clock.errorSeconds(), 4);
});

test('the largest UTC offset that a master can announce still fits in a message after a leap', () => {
  const { time, hops } = chainOf(1, { grandmaster: { leap61: true, utc_offset: 0x7fff }, startNs });
  time.runUntil(LEAD_SECONDS + 10);
  expect(hops[0].node.snapshot().timeProperties.currentUtcOffset).toBe(0x7fff);
});

test('a master that flags a leap and never takes it is followed again after five minutes', () => {
  const peer = new ScriptedPeer({}, { free_running: false, step_threshold: 0.1 });
  const aheadNs = MIDNIGHT_NS - peer.clock.nowNs() - 60_000_000_000n;
  const offsetsAfter = (seconds) => {
    for (let second = 0; second < seconds; second++) {
      peer.serveOneSecond(announceBody(), aheadNs + 37_000_000_000n, { flags: FLAGS.ptpTimescale | FLAGS.leap61 });
    }
    return [peer.clock.errorSeconds() - Number(aheadNs) / 1e9, peer.node.snapshot().timeProperties.currentUtcOffset];
  };
  expect(offsetsAfter(90)).toEqual([expect.closeTo(-1, 4), 38]);
  expect(offsetsAfter(300)).toEqual([expect.closeTo(0, 4), 37]);
});
