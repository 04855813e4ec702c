import { describe, expect, test } from 'vitest';
import { CausalBound } from '../../servo/bound/causal-bound.ts';
import { Random } from '../../simulator/random.ts';

const ALLOWANCE = 5e-6;

/** Exchanges once a second. Returns the seconds at which the true offset lay outside the limits, and their last width. */
function run(
  seconds,
  { offsetAt = (at) => 50e-6 * at, extraAt = (_direction, _at, _random) => 0, tickSeconds = 0, base = 30e-6 } = {},
) {
  const random = Random.fromSeed(1);
  const bound = new CausalBound(() => ALLOWANCE);
  const outside = [];
  let widthSeconds = Number.NaN;
  for (let second = 0; second < seconds; second++) {
    for (const [direction, sign, atSeconds] of [
      ['down', 1, second],
      ['up', -1, second + 0.1 + 0.8 * random.uniform()],
    ]) {
      const delaySeconds = base + 5e-6 * random.exponential() + extraAt(direction, atSeconds, random);
      const masterSeconds = atSeconds - offsetAt(atSeconds) - sign * delaySeconds;
      const readSeconds = tickSeconds ? Math.floor(masterSeconds / tickSeconds) * tickSeconds : masterSeconds;
      if (direction === 'up') bound.resolution.addTimestamp(BigInt(Math.round(readSeconds * 1e9)));
      bound.add({
        direction,
        atSeconds,
        slipSeconds: 0,
        upstreamSeconds: 0,
        transitSeconds: sign * (atSeconds - readSeconds),
      });
    }
    const { leastSeconds, mostSeconds } = bound.limits({ atSeconds: second + 0.95, slipSeconds: 0 });
    const offsetSeconds = offsetAt(second + 0.95);
    if (!(leastSeconds <= offsetSeconds && offsetSeconds <= mostSeconds)) outside.push(second);
    widthSeconds = mostSeconds - leastSeconds;
  }
  return { outside, widthSeconds };
}

const upload = (direction, at, random) => (direction === 'up' && at > 300 ? 2e-3 + 8e-3 * random.uniform() : 0);

test('on a quiet link the limits lie little more than a round trip apart', () => {
  const { outside, widthSeconds } = run(1000);
  expect(outside).toEqual([]);
  expect(widthSeconds).toBeLessThan(85e-6);
});

test('a short upload widens them by the allowance, and not by its depth', () => {
  const { outside, widthSeconds } = run(340, { extraAt: upload });
  expect(outside).toEqual([]);
  expect(widthSeconds).toBeGreaterThan(40 * ALLOWANCE);
  expect(widthSeconds).toBeLessThan(400e-6);
});

test('they follow a frequency that changes by less than the allowance, on a path with no delay', () => {
  expect(run(2000, { base: 0, offsetAt: (at) => 2e-6 * 50 * Math.sin(at / 50) }).outside).toEqual([]);
});

describe.each([1e-4, -1e-4, 0.05, -0.05])('after a step of %d s', (seconds) => {
  const offsetAt = (at) => 50e-6 * at + (at > 700 ? seconds : 0);

  test.each([
    ['a quiet link', undefined],
    ['an upload', upload],
  ])('they hold again within a few exchanges on %s', (_, extraAt) => {
    expect(run(1000, { offsetAt, extraAt }).outside.filter((second) => second < 700 || second > 704)).toEqual([]);
  });
});

test('one packet with a bad timestamp leaves them whole', () => {
  const { outside, widthSeconds } = run(505, {
    extraAt: (direction, at) => (direction === 'down' && at === 500 ? -5 : 0),
  });
  expect(outside).toEqual([]);
  expect(widthSeconds).toBeLessThan(85e-6);
});

test.each([1e-3, 4e-3, 1 / 1024.7])('they allow for a master whose clock ticks every %d s', (tickSeconds) => {
  const { outside, widthSeconds } = run(1000, { tickSeconds });
  expect(outside.filter((second) => second > 30)).toEqual([]);
  expect(widthSeconds).toBeLessThan(8 * tickSeconds);
});
