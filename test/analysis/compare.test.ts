import { describe, expect, test } from 'vitest';
import { compareListeners, type Listener } from '../../analysis/compare/compare.ts';
import { broadcastsNeeded, fitLine } from '../../analysis/compare/line-fit.ts';
import { toNs } from '../../servo/units.ts';
import { Random } from '../../simulator/random.ts';

const INTERVAL_SECONDS = 0.125;
const LIMITS = { precisionSeconds: 1e-6, toleranceSeconds: 10e-6 };

const rms = (values: number[]) => Math.hypot(...values) / Math.sqrt(values.length);
const seeds = (count: number) => Array.from({ length: count }, (_, seed) => Random.fromSeed(seed));

function series(count: number, secondsAt: (atSeconds: number) => number) {
  return Array.from({ length: count }, (_, index) => index * INTERVAL_SECONDS).map((atSeconds) => ({
    atSeconds,
    seconds: secondsAt(atSeconds),
  }));
}

describe('the fit', () => {
  const laplace = (random: Random) => random.exponential() - random.exponential();
  test.each([
    ['normal jitter', 0, (random: Random) => 2e-6 * random.normal()],
    ['long tails and spikes', 0, (random: Random) => 2e-6 * laplace(random) + (random.chance(0.03) ? 1e-3 : 0)],
    ['wandering clocks', 2e-8, (random: Random) => 2e-6 * random.normal()],
  ])('states its error honestly under %s', (_, wander, jitter) => {
    const misses = seeds(60).map((random) => {
      let [offsetSeconds, skew] = [0.25, 30e-6];
      const fit = fitLine(
        series(300, () => {
          skew += wander * random.normal();
          offsetSeconds += skew * INTERVAL_SECONDS;
          return offsetSeconds + jitter(random);
        }),
      );
      expect(Math.abs(fit.skew - skew)).toBeLessThan(1e-6);
      return (fit.offsetSeconds - offsetSeconds) / Math.sqrt(fit.covariance.offset);
    });
    expect(rms(misses)).toBeGreaterThan(0.7);
    expect(rms(misses)).toBeLessThan(1.5);
  });

  test('follows a clock that jumps', () => {
    const random = Random.fromSeed(1);
    const fit = fitLine(series(400, (atSeconds) => (atSeconds > 30 ? 50e-6 : 0) + 1e-6 * random.normal()));
    expect(Math.abs(fit.offsetSeconds - 50e-6)).toBeLessThan(1e-6);
  });

  test('foresees how many more broadcasts a precision needs', () => {
    const random = Random.fromSeed(1);
    const fit = fitLine(series(200, () => 5e-6 * random.normal()));
    // The end of a line through N points has the variance 4σ²/N.
    const expected = 4 * (fit.jitterSeconds / 0.25e-6) ** 2 - 200;
    expect((broadcastsNeeded(fit, 0.25e-6) ?? 0) / expected).toBeCloseTo(1, 1);
    expect(broadcastsNeeded(fit, 5e-6)).toBe(0);
    expect(broadcastsNeeded({ ...fit, wander: { offset: 1e-12, skew: 0 } }, 0.25e-6)).toBeUndefined();
  });
});

describe('clients of one master', () => {
  const sender = Random.fromSeed(9);
  const senderDelays = Array.from({ length: 200 }, () => 1e-3 * sender.exponential());

  function listener(host: string, errorSeconds: number, changes: Partial<Listener> = {}): Listener {
    const random = Random.fromSeed(host.charCodeAt(0));
    const stamps = senderDelays.map((delaySeconds, index) => ({
      sequenceId: (65_500 + index) & 0xffff,
      sentNs: 1_772_323_200_000_000_000n + toNs(index * INTERVAL_SECONDS),
      transitNs: toNs(delaySeconds + errorSeconds + 1e-6 * random.exponential()),
    }));
    const heard = stamps.filter(() => !random.chance(0.1));
    return { host, clockIdentity: host, source: 'master-1', pathDelaySeconds: 0, stamps: heard, ...changes };
  }

  test("the one that is off is found, under a millisecond of the sender's jitter", () => {
    const { pairs, outliers } = compareListeners([listener('a', 0), listener('b', -50e-6), listener('c', 0)], LIMITS);
    expect(pairs.map(({ host, against, agree }) => [host, against, agree])).toEqual([
      ['b', 'a', false],
      ['c', 'a', true],
      ['c', 'b', false],
    ]);
    expect(outliers).toEqual([{ host: 'b', offsetSeconds: expect.closeTo(-50e-6, 5.7) }]);
  });

  test('a known path difference is allowed for', () => {
    const far = listener('b', 50e-6, { pathDelaySeconds: 50e-6 });
    expect(compareListeners([listener('a', 0), far], LIMITS).pairs[0]?.offsetSeconds).toBeCloseTo(0, 5.7);
  });

  test('of two that disagree, neither is blamed', () => {
    const comparison = compareListeners([listener('a', 0), listener('b', 50e-6)], LIMITS);
    expect(comparison).toMatchObject({ pairs: [{ agree: false }], outliers: [] });
  });

  const earlierRun = listener('b', 0).stamps.map((timestamp) => ({
    ...timestamp,
    sentNs: timestamp.sentNs - toNs(600),
  }));
  test.each([
    [{ source: 'master-2' }, 'a follows master-1 and b follows master-2'],
    [{ source: undefined }, 'b hears no multicast Sync'],
    [{ clockIdentity: 'a' }, 'are the same clock'],
    [{ stamps: earlierRun }, 'have 0 Syncs in common'],
  ])('timestamps that cannot be compared say why (%#)', (changes, message) => {
    expect(() => compareListeners([listener('a', 0), listener('b', 0, changes)], LIMITS)).toThrow(message);
  });
});
