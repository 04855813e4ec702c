import { beforeEach, expect, test, vi } from 'vitest';
import { FakeHost } from './fake-host.ts';

let host: FakeHost;
beforeEach(() => {
  vi.useFakeTimers();
  host = new FakeHost('2025-06-30T23:59:50Z');
  host.isPrivileged = false;
  return () => vi.useRealTimers();
});

const open = (virtual_offset = 0, virtual_skew = 0) =>
  host.open({ daemon: { clock: 'virtual', virtual_offset, virtual_skew } });

test('starts wrong by the offset and the skew, which a correction cancels', () => {
  const clock = open(0.25, 50);
  host.pass(2);
  expect(clock.status().hostOffsetSeconds).toBe(0.2501);
  clock.setFrequency(-50e-6);
  clock.step(-250_100_000n);
  host.pass(2);
  expect(clock.nowNs()).toBe(host.nowNs());
});

test('converts a timestamp to what the clock read then, whatever was done to it since', () => {
  const clock = open(-3, -80);
  const readings = [];
  for (let turn = 0; turn < 100; turn++) {
    host.pass(0.05);
    readings.push([host.nowNs(), clock.nowNs()]);
    host.pass(0.05);
    clock.setFrequency(0.1 * Math.sin(turn));
    if (turn % 7 === 0) clock.step(123_456_789n);
  }
  for (const [hostNs, clockNs] of readings.slice(-35)) expect(clock.fromHostNs(hostNs)).toBe(clockNs);
});

test('follows a grandmaster to 1970, to the nanosecond', () => {
  const clock = open();
  clock.step(2_580_000_000_001n - clock.nowNs());
  host.pass(1);
  expect([clock.earliestDateNs, clock.nowNs()]).toEqual([undefined, 2_581_000_000_001n]);
});

test('moves by exactly what it reports when the host is stepped', () => {
  const clock = open(0, 100);
  host.pass(1);
  const beforeNs = clock.nowNs();
  host.jump(-3_600_000_000_000n);
  expect(clock.fromHostNs(host.nowNs()) - beforeNs).toBe(-3_600_000_000_000n);
  expect(host.moves).toEqual([-3_600_000_000_000n]);
  expect(clock.status().interference?.kind).toBe('stepped');
});

test('moves by exactly what it reports when the host sleeps', () => {
  const clock = open(0, 100);
  host.pass(1);
  const beforeNs = clock.nowNs();
  host.sleep(3_600_000_000_000n);
  expect(clock.fromHostNs(host.nowNs()) - beforeNs).toBe(3_600_000_000_000n);
  expect(host.moves).toEqual([3_600_000_000_000n]);
});

test("runs on through the host's leap second, since the core applies its own", () => {
  const clock = open();
  const startNs = clock.nowNs();
  host.pass(10.002);
  host.jump(-1_000_000_000n);
  host.pass(0.998);
  expect([clock.nowNs() - startNs, host.moves, host.log.lines]).toEqual([11_000_000_000n, [], []]);
});

test("takes the host daemon's trimming as wander, and reports an abrupt slew", () => {
  const clock = open();
  for (let second = 0; second < 30; second++) {
    host.timex.freq = second * 65_536;
    host.pass(1);
  }
  expect([host.moves, clock.status().interference]).toEqual([[], undefined]);
  host.adjtimeNs = 1_000_000;
  host.pass(4);
  expect(Number(host.moves.reduce((sum, move) => sum + move))).toBeCloseTo(1_000_000, -4.5);
  expect(clock.status().interference?.kind).toBe('steered');
});

test('a deep queue of packets does not cost a look at the clocks for each one', () => {
  const clock = open();
  const read = vi.spyOn(host, 'read');
  const queuedNs = host.nowNs() - 500_000_000n;
  read.mockClear();
  for (let packet = 0n; packet < 1000n; packet++) clock.fromHostNs(queuedNs + packet * 5000n);
  expect(read).toHaveBeenCalledTimes(1);
});
