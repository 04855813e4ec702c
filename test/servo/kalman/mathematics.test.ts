import fc from 'fast-check';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { predict } from '../../../servo/kalman/filter/dynamics.ts';
import { Filter } from '../../../servo/kalman/filter/filter.ts';
import { offsetAndSkewObservation, offsetObservation, update } from '../../../servo/kalman/filter/observation.ts';
import { Ledger } from '../../../servo/kalman/ledger.ts';
import { DelayLaw } from '../../../servo/kalman/noise/delay-law.ts';
import { normalTail } from '../../../servo/kalman/noise/normal.ts';
import { Random } from '../../../simulator/random.ts';

const STILL = { offset: 0, skew: 0, drift: 0, delay: 0 };
const NO_STRAYS = { lateStrayChance: 0, earlyStrayChance: 0 };

function beliefOf(variances) {
  return { atSeconds: 0, slipSeconds: 0, state: new Matrix(1, 4), covariance: Matrix.diag(variances) };
}

test.each([
  [0, 0.5],
  [-1, 0.8413447461],
  [3.4, 3.369292657e-4],
  [3.6, 1.591085902e-4],
  [10, 7.619853024e-24],
])('the normal tail beyond %d is %d', (z, tail) => {
  expect(normalTail(z) / tail).toBeCloseTo(1, 6);
});

describe('a delay law', () => {
  const waits = [
    { chance: 1, meanSeconds: 2 },
    { chance: 0.3, meanSeconds: 9 },
  ];
  const law = new DelayLaw({ blurSeconds: 0.6, waits, ...NO_STRAYS });
  const at = (missSeconds) => ({ missSeconds, variance: 0.64 });

  test.each([-1.5, 0, 2, 20])('gives the share of drawn delays that exceed %d', (limit) => {
    const random = Random.fromSeed(1);
    const draw = () => random.normal() + 2 * random.exponential() + (random.chance(0.3) ? 9 * random.exponential() : 0);
    const later = Array.from({ length: 100_000 }, draw).filter((delay) => delay > limit);
    expect(law.chanceOfLater(at(limit))).toBeCloseTo(later.length / 100_000, 2);
  });

  test.each([-3, 0, 1, 15])(
    'has a density, slope and curvature at %d that are each the derivative of the last',
    (miss) => {
      const derivative = (of) => (of(at(miss + 1e-3)) - of(at(miss - 1e-3))) / 2e-3;
      const { density, slope, curvature } = law.likelihood(at(miss));
      expect(density).toBeCloseTo(-derivative((residual) => law.chanceOfLater(residual)), 6);
      expect(slope).toBeCloseTo(
        derivative((residual) => law.likelihood(residual).density),
        6,
      );
      expect(curvature).toBeCloseTo(
        derivative((residual) => law.likelihood(residual).slope),
        6,
      );
    },
  );
});

describe('an offset and skew observation', () => {
  const earlier = { atSeconds: -3, seconds: 0.4, variance: 2 };
  const later = { atSeconds: -1, seconds: 1.5, variance: 3 };
  const prior = () => beliefOf([5, 4, 0.1, 2]);

  test('has the correlated covariance', () => {
    expect(offsetAndSkewObservation('down', earlier, later, prior()).noise.to2DArray()).toEqual([
      [3, 3 / 2],
      [3 / 2, 5 / 4],
    ]);
  });

  test.each(['down', 'up', 'roundTrip'])(
    'going %s teaches exactly what its two packets would, one by one',
    (direction) => {
      const paired = update(prior(), offsetAndSkewObservation(direction, earlier, later, prior()));
      const single = [earlier, later].reduce(
        (belief, reading) => update(belief, offsetObservation(direction, reading, belief)),
        prior(),
      );
      expect(single.state.norm()).toBeGreaterThan(0.1);
      expect(Matrix.sub(paired.state, single.state).norm()).toBeLessThan(1e-12);
      expect(Matrix.sub(paired.covariance, single.covariance).norm()).toBeLessThan(1e-12);
    },
  );
});

test('two short predictions equal one long one', () => {
  const noise = { offset: 1, skew: 2, drift: 0, delay: 4 };
  const to = (belief, atSeconds) => predict(belief, noise, { atSeconds, slipSeconds: 0 });
  const start = beliefOf([5, 4, 0.1, 2]);
  expect(Matrix.sub(to(to(start, 2), 7).covariance, to(start, 7).covariance).norm()).toBeLessThan(1e-7);
});

test('the covariance stays positive, whatever the packets and their timing', () => {
  const powerOfTen = (min, max) => fc.double({ min, max, noNaN: true }).map((power) => 10 ** power);
  const packet = fc.record({
    direction: fc.constantFrom('down', 'up', 'roundTrip'),
    gapSeconds: fc.oneof(powerOfTen(-3, 3), fc.constantFrom(0, -0.5)),
    jitters: fc.oneof(fc.double({ min: -3, max: 10, noNaN: true }), fc.constantFrom(1e6, -1e6)),
  });
  const property = fc.property(
    powerOfTen(-9, -2),
    powerOfTen(-11, -6),
    fc.array(packet, { size: 'large' }),
    (jitter, wander, packets) => {
      const law = new DelayLaw({
        blurSeconds: jitter / 10,
        waits: [{ chance: 1, meanSeconds: jitter }],
        lateStrayChance: 1e-3,
        earlyStrayChance: 1e-4,
      });
      const filter = new Filter(
        { ...STILL, skew: wander ** 2, drift: (wander / 30) ** 2 },
        beliefOf([jitter ** 2, jitter ** 2, 0, jitter ** 2]),
      );
      let atSeconds = 0;
      for (const { direction, gapSeconds, jitters } of packets) {
        atSeconds += gapSeconds;
        filter.observe(
          { direction, atSeconds, slipSeconds: 0, transitSeconds: jitters * jitter, upstreamSeconds: 0 },
          law,
        );
      }
      const { state, covariance } = filter.settled();
      expect(state.to1DArray().every(Number.isFinite)).toBe(true);
      expect(new CholeskyDecomposition(Matrix.add(covariance, covariance.transpose())).isPositiveDefinite()).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100, endOnFailure: true });
});

test('the ledger knows the corrections at a moment that has passed', () => {
  const ledger = new Ledger(0);
  ledger.setFrequency(10, 1e-3);
  ledger.setFrequency(12, -2e-3);
  ledger.step(0.5);
  expect([9, 11, 14].map((seconds) => ledger.phaseSeconds(seconds))).toEqual([0.5, 0.501, 0.498]);
});
