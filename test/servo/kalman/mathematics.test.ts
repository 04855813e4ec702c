import fc from 'fast-check';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { CorrectionHistory } from '../../../servo/correction-history.ts';
import { DelayDistribution } from '../../../servo/kalman/delay/distribution.ts';
import { guessedMixture } from '../../../servo/kalman/delay/mixture.ts';
import { withMoreWander } from '../../../servo/kalman/filter/belief.ts';
import { predict } from '../../../servo/kalman/filter/dynamics.ts';
import { Filter } from '../../../servo/kalman/filter/filter.ts';
import { offsetAndSkewObservation, offsetObservation, update } from '../../../servo/kalman/filter/observation.ts';

const STILL = { offset: 0, skew: 0, drift: 0, delay: 0, downWander: 0, upWander: 0 };

function beliefOf(variances) {
  return { atSeconds: 0, slipSeconds: 0, state: new Matrix(1, 4), covariance: Matrix.diag(variances) };
}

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
  const noise = { ...STILL, offset: 1, skew: 2, delay: 4 };
  const to = (belief, atSeconds) => predict(belief, noise, { atSeconds, slipSeconds: 0 });
  const start = beliefOf([5, 4, 0.1, 2]);
  expect(Matrix.sub(to(to(start, 2), 7).covariance, to(start, 7).covariance).norm()).toBeLessThan(1e-7);
});

test('allowing for more wander makes the offset less sure, and leaves the next packet as expected', () => {
  const [steady, wandering] = [STILL, { ...STILL, downWander: 8, upWander: 4 }];
  const before = new Filter(steady, beliefOf([5, 4, 0, 2]));
  const after = new Filter(wandering, withMoreWander(before.belief, steady, wandering));
  const now = { atSeconds: 0, slipSeconds: 0 };
  expect(after.expect(now).variance).toBeCloseTo(5 + (8 + 4) / 4, 9);
  for (const direction of ['down', 'up', 'roundTrip']) {
    expect(after.expect(now, direction).variance).toBeCloseTo(before.expect(now, direction).variance, 9);
  }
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
      const distribution = new DelayDistribution(guessedMixture(jitter));
      const filter = new Filter(
        { ...STILL, skew: wander ** 2, drift: (wander / 30) ** 2 },
        beliefOf([jitter ** 2, jitter ** 2, 0, jitter ** 2]),
      );
      let atSeconds = 0;
      for (const { direction, gapSeconds, jitters } of packets) {
        atSeconds += gapSeconds;
        filter.observe(
          { direction, atSeconds, slipSeconds: 0, transitSeconds: jitters * jitter, upstreamSeconds: 0 },
          distribution,
        );
      }
      const { state, covariance } = filter.settled();
      expect(state.to1DArray().every(Number.isFinite)).toBe(true);
      expect(new CholeskyDecomposition(Matrix.add(covariance, covariance.transpose())).isPositiveDefinite()).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100, endOnFailure: true });
});

test('the correction history knows the corrections at a moment that has passed', () => {
  const history = new CorrectionHistory(0);
  history.setFrequency(10, 1e-3);
  history.setFrequency(12, -2e-3);
  expect([9, 11, 14].map((seconds) => history.phaseSeconds(seconds))).toEqual([0, 0.001, -0.002]);
});
