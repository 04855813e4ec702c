import { describe, expect, test } from 'vitest';
import { KalmanEstimator } from '../../../servo/kalman/kalman-estimator.ts';
import { Random } from '../../../simulator/random.ts';

const SKEW = 50e-6;
const at = (atSeconds) => ({ atSeconds, slipSeconds: 0, upstreamSeconds: 0 });

/** A free-running clock, 0.25 s and 50 ppm off, whose packets alternate between Sync and Delay_Req. */
class Feed {
  constructor({ seed = 1, intervalSeconds = 1, skew = SKEW, savedSkew = undefined, extraSeconds = () => 0 } = {}) {
    Object.assign(this, { intervalSeconds, skew, extraSeconds, random: Random.fromSeed(seed), count: 0, atSeconds: 0 });
    this.estimator = new KalmanEstimator(savedSkew);
    this.upstreamSeconds = 0;
  }

  get estimate() {
    return this.estimator.estimate(at(this.atSeconds));
  }

  get errorSeconds() {
    return Math.abs(this.estimate.offsetSeconds - 0.25 - this.skew * this.atSeconds);
  }

  send(packets = 1) {
    for (const end = this.count + packets; this.count < end; this.count++) {
      this.atSeconds = (this.count * this.intervalSeconds) / 2;
      const [direction, sign] = this.count % 2 === 0 ? ['down', 1] : ['up', -1];
      const delaySeconds = 30e-6 + 5e-6 * this.random.exponential() + this.extraSeconds(this.count, this.random);
      const transitSeconds = delaySeconds + sign * (0.25 + this.skew * this.atSeconds);
      this.estimator.observe({
        ...at(this.atSeconds),
        direction,
        transitSeconds,
        upstreamSeconds: this.upstreamSeconds,
      });
    }
    return this;
  }

  untilConfirmed() {
    for (let packet = 0; packet < 200 && !this.estimate?.confirmed; packet++) this.send();
    return this;
  }
}

const SEEDS = Array.from({ length: 10 }, (_, index) => index + 1);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

describe('the first confirmation', () => {
  test('takes about a second at 8 Sync/s', () => {
    for (const seed of SEEDS) {
      const feed = new Feed({ seed, intervalSeconds: 1 / 8 }).untilConfirmed();
      expect(feed.atSeconds).toBeLessThan(1.5);
      expect(feed.errorSeconds).toBeLessThan(15e-6);
    }
  });

  test.each([1, 1e-3, -1e-3, -1])('is not misled by any one packet that is %d s off', (seconds) => {
    for (let bad = 0; bad < 12; bad++) {
      const feed = new Feed({ seed: bad, extraSeconds: (count) => (count === bad ? seconds : 0) }).untilConfirmed();
      expect(feed.count).toBeLessThan(20);
      expect(feed.errorSeconds).toBeLessThan(20e-6);
    }
  });

  test('needs packets in both directions', () => {
    const estimator = new KalmanEstimator();
    for (let second = 0; second < 500; second++)
      estimator.observe({ ...at(second), direction: 'down', transitSeconds: 1e-3 });
    expect(estimator.estimate(at(500))).toBeUndefined();
  });

  test('slow first exchanges and a skew of 700 ppm leave no trace', () => {
    for (const seed of SEEDS.slice(0, 5)) {
      const extraSeconds = (count, random) => (count < 12 ? 30e-3 : 0) + 2e-3 * random.exponential();
      const feed = new Feed({ seed, intervalSeconds: 1 / 4, skew: -700e-6, extraSeconds }).send(400);
      expect(feed.errorSeconds).toBeLessThan(200e-6);
      expect(feed.estimate.pathDelaySeconds).toBeLessThan(300e-6);
      expect(Math.abs(feed.estimate.skew + 700e-6)).toBeLessThan(Math.min(15e-6, 3 * feed.estimate.skewUncertainty));
    }
  });
});

describe('a saved skew', () => {
  const meanOver = (savedSkew, figure) => mean(SEEDS.map((seed) => figure(new Feed({ seed, savedSkew }))));
  const lockSeconds = (feed) => feed.untilConfirmed().atSeconds;
  const errorAt = (packets) => (feed) => feed.send(packets).errorSeconds;

  test('locks sooner and closer', () => {
    expect(meanOver(SKEW, lockSeconds)).toBeLessThan(meanOver(undefined, lockSeconds) - 1);
    expect(meanOver(SKEW, errorAt(12))).toBeLessThan(meanOver(undefined, errorAt(12)));
  });

  test.each([SKEW + 3e-6, -SKEW, 0.1, Number.NaN])('of %d, which is wrong, does no harm', (savedSkew) => {
    expect(meanOver(savedSkew, lockSeconds)).toBeLessThan(meanOver(undefined, lockSeconds) + 0.5);
    expect(meanOver(savedSkew, errorAt(40))).toBeLessThan(1.3 * meanOver(undefined, errorAt(40)));
  });
});

test('a reading that waited through a long silence does not spoil the next', () => {
  const feed = new Feed().send(400);
  feed.count += 200_000;
  expect(feed.send(40).errorSeconds).toBeLessThan(3e-6);
});

test('a master that is unsure of its time by a day is still followed closely', () => {
  const feed = new Feed();
  feed.upstreamSeconds = 86_400;
  expect(feed.send(200).estimate.uncertaintySeconds).toBeLessThan(10e-6);
  expect(feed.errorSeconds).toBeLessThan(10e-6);
});

test('a restart forgets the path and keeps the frequency', () => {
  const feed = new Feed().send(400);
  feed.estimator.restart();
  expect(feed.estimate).toBeUndefined();
  expect(feed.untilConfirmed().send(8).estimate.skew).toBeCloseTo(SKEW, 6.5);
});

test('it describes the noise that it has learned', () => {
  const extraSeconds = (count, random) =>
    random.chance(count % 2 === 0 ? 0.4 : 0.1) ? 200e-6 * random.exponential() : 0;
  const feed = new Feed({ extraSeconds });
  expect(feed.send(10).estimator.noise()).toBeUndefined();
  const { down, up, wander } = feed.send(4000).estimator.noise();
  expect(down.exponentialSeconds).toBeCloseTo(5e-6, 6);
  expect(down.queueMeanSeconds).toBeCloseTo(200e-6, 4.3);
  expect(down.queueChance).toBeCloseTo(0.4, 1);
  expect(up.queueChance).toBeCloseTo(0.1, 1);
  expect(wander).toBeLessThan(3e-10);
});

test('a skew that no oscillator has is never confirmed', () => {
  expect(new Feed({ skew: 2.9 }).send(100).estimate.confirmed).toBe(false);
});
