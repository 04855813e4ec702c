import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CorrectionHistory } from '../../servo/correction-history.ts';
import { steeringFor } from '../../servo/discipline/steering.ts';
import { KalmanEstimator } from '../../servo/kalman/kalman-estimator.ts';
import { Source } from '../../servo/source/source.ts';
import { toNs } from '../../servo/units.ts';
import { Random } from '../../simulator/random.ts';
import { Rig } from './discipline-rig.ts';

/** Measures the rig's master a second time, as if it were `aheadSeconds` ahead. */
function measureBeside(rig: Rig, aheadSeconds: number) {
  const source = rig.discipline.openSource();
  const random = Random.fromSeed(2);
  const measure = (direction) => {
    const localNs = rig.clock.nowNs();
    const offsetNs = localNs - rig.master.nowNs() - toNs(aheadSeconds);
    const transitNs = toNs(100e-6 + 5e-6 * random.exponential()) + (direction === 'down' ? offsetNs : -offsetNs);
    rig.discipline.observe({ direction, localNs, transitNs }, source);
    rig.time.after(0.5, () => measure(direction === 'down' ? 'up' : 'down'));
  };
  rig.time.after(0.3, () => measure('down'));
  return source;
}

test('a second source is measured through steps and slews that it did not ask for, and steers nothing', () => {
  const rig = new Rig();
  const source = measureBeside(rig, 1e-3);
  rig.run(100).clock.step(toNs(0.2));
  rig.discipline.clockMoved(toNs(0.2));
  const nowSeconds = rig.run(200).discipline.nowSeconds();
  expect(rig.errorSeconds).toBeLessThan(2e-6);
  expect(source.estimate(nowSeconds).offsetSeconds).toBeCloseTo(-1e-3, 5.4);
  expect(source.limits(nowSeconds).leastSeconds).toBeCloseTo(-1.11e-3, 4.4);
  expect(source.limits(nowSeconds).mostSeconds).toBeCloseTo(-0.89e-3, 4.4);
});

test('choosing a source that is confirmed keeps the lock', () => {
  const rig = new Rig();
  const source = measureBeside(rig, 0);
  rig.run(200).isSilent = true;
  rig.discipline.choose(source);
  expect(rig.run(100).states).toEqual(['locked']);
  expect(rig.discipline.estimate().pathDelaySeconds).toBeCloseTo(100e-6, 5.4);
  expect(rig.errorSeconds).toBeLessThan(2e-6);
});

test('any input leaves the output finite, and good packets then win it back', () => {
  const event = fc.record({
    kind: fc.constantFrom('down', 'down', 'down', 'up', 'up', 'roundTrip', 'step', 'steer'),
    gapSeconds: fc.oneof(fc.double({ min: -1, max: 2, noNaN: true }), fc.constantFrom(0, 1, 1, 1, 1e5)),
    seconds: fc.oneof(...[1e-3, 60, 1e10].map((max) => fc.double({ min: -max, max, noNaN: true }))),
  });
  const property = fc.property(fc.array(event, { size: 'large', maxLength: 200 }), (events) => {
    const history = new CorrectionHistory(0);
    const source = new Source({ history, estimator: new KalmanEstimator(), driftAllowance: () => 5e-6 });
    let atSeconds = 0;
    const play = ({ kind, seconds }) => {
      const finding = source.finding(atSeconds);
      if (kind === 'step') source.clockStepped(toNs(seconds));
      else if (kind === 'steer') history.setFrequency(atSeconds, finding ? steeringFor(finding, 1).frequency : 0);
      else if (
        source.observe({ direction: kind, localNs: toNs(atSeconds), transitNs: toNs(seconds) }, atSeconds) === 'moved'
      )
        source.restart();
    };
    for (const event of events) {
      atSeconds += event.gapSeconds;
      play(event);
      const { offsetNs, ...figures } = source.estimate(atSeconds) ?? {};
      expect(Object.values(figures).every(Number.isFinite)).toBe(true);
    }
    history.setFrequency(atSeconds, 0);
    const random = Random.fromSeed(1);
    for (let count = 0; count < 1200; count++) {
      atSeconds += 0.5;
      play({ kind: count % 2 ? 'up' : 'down', seconds: 30e-6 + 5e-6 * random.exponential() });
    }
    expect(Math.abs(source.finding(atSeconds).offsetSeconds)).toBeLessThan(5e-6);
    const { leastSeconds, mostSeconds } = source.limits(atSeconds);
    expect([leastSeconds < 0, mostSeconds > 0, mostSeconds - leastSeconds < 100e-6]).toEqual([true, true, true]);
  });
  fc.assert(property, { seed: 1, numRuns: 25, endOnFailure: true });
});
