import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KalmanServo } from '../../../servo/kalman/kalman-servo.ts';
import { Random } from '../../../simulator/random.ts';

const SKEW = 50e-6;

/** A free-running clock, 0.25 s and 50 ppm off, whose packets alternate between Sync and Delay_Req. */
class Feed {
  constructor({ seed = 1, intervalSeconds = 1, skew = SKEW, savedSkew = undefined, extraSeconds = () => 0 } = {}) {
    Object.assign(this, { intervalSeconds, skew, extraSeconds, random: Random.fromSeed(seed), count: 0, atSeconds: 0 });
    this.servo = new KalmanServo({ frequency: 0, maxFrequency: 0.1, savedSkew });
  }

  get estimate() {
    return this.servo.estimate(this.atSeconds);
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
      this.servo.observe({ direction, atSeconds: this.atSeconds, transitSeconds });
    }
    return this;
  }

  untilConfirmed() {
    while (!this.estimate?.confirmed && this.count < 200) this.send();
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
    const servo = new KalmanServo({ frequency: 0, maxFrequency: 0.1 });
    for (let second = 0; second < 500; second++)
      servo.observe({ direction: 'down', atSeconds: second, transitSeconds: 1e-3 });
    expect(servo.estimate(500)).toBeUndefined();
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
  feed.servo.setUpstreamUncertainty(86_400);
  expect(feed.send(200).estimate.uncertaintySeconds).toBeLessThan(10e-6);
  expect(feed.errorSeconds).toBeLessThan(10e-6);
});

test('a restart forgets the path and keeps the frequency', () => {
  const { servo, atSeconds } = new Feed().send(400);
  servo.steer(atSeconds);
  servo.restart();
  expect(servo.estimate(atSeconds)).toBeUndefined();
  expect(servo.steer(atSeconds).frequency).toBeCloseTo(-SKEW, 7);
});

test('it describes the noise that it has learned', () => {
  const extraSeconds = (count, random) =>
    random.chance(count % 2 === 0 ? 0.4 : 0.1) ? 200e-6 * random.exponential() : 0;
  const feed = new Feed({ extraSeconds });
  expect(feed.send(10).servo.noise()).toBeUndefined();
  const { down, up, wander } = feed.send(4000).servo.noise();
  expect(down.exponentialSeconds).toBeCloseTo(5e-6, 6);
  expect(down.queueMeanSeconds).toBeCloseTo(200e-6, 4.3);
  expect(down.queueChance).toBeCloseTo(0.4, 1);
  expect(up.queueChance).toBeCloseTo(0.1, 1);
  expect(wander).toBeLessThan(3e-10);
});

test('a skew that no oscillator has is never confirmed', () => {
  expect(new Feed({ skew: 2.9 }).send(100).estimate.confirmed).toBe(false);
});

function play(servo, atSeconds, { kind, seconds }) {
  if (kind === 'step') servo.stepApplied(atSeconds, Math.abs(seconds) < 60 ? seconds : 0);
  else if (kind === 'steer') servo.frequencyApplied(atSeconds, servo.steer(atSeconds).frequency);
  else servo.observe({ direction: kind, atSeconds, transitSeconds: seconds });
}

test('any input leaves the output finite and within its limit, and good packets then win it back', () => {
  const event = fc.record({
    kind: fc.constantFrom('down', 'down', 'down', 'up', 'up', 'roundTrip', 'step', 'steer'),
    gapSeconds: fc.oneof(fc.double({ min: -1, max: 2, noNaN: true }), fc.constantFrom(0, 1, 1, 1, 1e5)),
    seconds: fc.oneof(fc.double({ min: -1e-3, max: 1e-3, noNaN: true }), fc.double({ min: -60, max: 60 }), fc.double()),
  });
  const property = fc.property(fc.array(event, { size: 'large', maxLength: 200 }), (events) => {
    const servo = new KalmanServo({ frequency: 0, maxFrequency: 1e-3 });
    let atSeconds = 0;
    for (const event of events) {
      atSeconds += event.gapSeconds;
      play(servo, atSeconds, event);
      const { confirmed, ...figures } = servo.estimate(atSeconds) ?? {};
      expect(Object.values(figures).every(Number.isFinite)).toBe(true);
      expect(Math.abs(servo.steer(atSeconds).frequency)).toBeLessThanOrEqual(1e-3);
    }
    servo.frequencyApplied(atSeconds, 0);
    const random = Random.fromSeed(1);
    for (let count = 0; count < 1200; count++) {
      atSeconds += 0.5;
      play(servo, atSeconds, { kind: count % 2 ? 'up' : 'down', seconds: 30e-6 + 5e-6 * random.exponential() });
    }
    expect(servo.estimate(atSeconds).confirmed).toBe(true);
    // Some of the input may pass for a faster mode of one direction, and the good packets then for a queue.
    const { offsetSeconds, errorBoundSeconds } = servo.estimate(atSeconds);
    expect(Math.abs(offsetSeconds)).toBeLessThan(Math.max(35e-6, errorBoundSeconds));
  });
  fc.assert(property, { seed: 1, numRuns: 25, endOnFailure: true });
});
