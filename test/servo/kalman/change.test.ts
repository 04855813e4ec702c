import { describe, expect, test } from 'vitest';
import { ModelHistory } from '../../../servo/kalman/filter/model-history.ts';
import { Acquisition } from '../../../servo/kalman/start-up/acquisition.ts';
import { SkewPrior } from '../../../servo/kalman/start-up/skew-prior.ts';
import { Random } from '../../../simulator/random.ts';

/** Tracks a LAN for `calmSeconds`, and then with `addedAt(sign, age, random)` on each transit time. */
function track(calmSeconds, seconds, addedAt) {
  const random = Random.fromSeed(1);
  const acquisition = new Acquisition(new SkewPrior(), new ModelHistory());
  const endSeconds = calmSeconds + seconds;
  for (let atSeconds = 0; atSeconds < endSeconds; atSeconds += 0.5) {
    const [direction, sign] = atSeconds % 1 === 0 ? ['down', 1] : ['up', -1];
    const addedSeconds = atSeconds < calmSeconds ? 0 : addedAt(sign, atSeconds - calmSeconds, random);
    const transitSeconds = 30e-6 + 5e-6 * random.exponential() + addedSeconds;
    acquisition.observe({ direction, atSeconds, transitSeconds, slipSeconds: 0, upstreamSeconds: 0 });
  }
  const { tracker, isConfirmed } = acquisition;
  const offsetSeconds =
    tracker.bank.leader.expect({ atSeconds: endSeconds, slipSeconds: 0 }).mean + tracker.path.anchor.mean;
  return { monitor: tracker.monitor, offsetSeconds, isConfirmed, skew: tracker.bank.skewAt(endSeconds).mean };
}

describe('change detection', () => {
  test('leaves a queue out, and names it', () => {
    const { monitor, offsetSeconds } = track(400, 30, (sign, _, random) =>
      sign > 0 ? 1e-3 * (1 + random.uniform()) : 0,
    );
    expect([monitor.isWithheld('down'), monitor.isQueue('down'), monitor.isWithheld('up')]).toEqual([
      true,
      true,
      false,
    ]);
    expect(offsetSeconds).toBeCloseTo(0, 5.7);
  });

  test.each([20e-6, -20e-6])('measures a detour of %d s, and does not follow it', (seconds) => {
    const { monitor, offsetSeconds } = track(400, 30, (sign) => (sign > 0 ? seconds : 0));
    expect(monitor.detourSeconds).toBeCloseTo(seconds, 5.2);
    expect(offsetSeconds).toBeCloseTo(0, 5.7);
  });

  test.each([
    ['a new route', () => 1e-3, 0],
    ['a step of time', (sign) => sign * 1e-3, 1e-3],
    ['a step of frequency', (sign, age) => sign * age * 1e-4, 2e-3],
  ])('follows %s within 20 s', (_, addedAt, expectedSeconds) => {
    const { monitor, offsetSeconds } = track(400, 20, addedAt);
    expect(monitor.changed).toEqual([]);
    expect(offsetSeconds).toBeCloseTo(expectedSeconds, 5);
  });
});

describe('start-up', () => {
  test('begins again after a step among its first packets', () => {
    const { offsetSeconds, skew, isConfirmed } = track(5, 12, (sign) => sign * 0.3);
    expect(isConfirmed).toBe(true);
    expect(offsetSeconds).toBeCloseTo(0.3, 4.5);
    expect(skew).toBeCloseTo(0, 5);
  });

  test('confirms a skew of 2.3% only if the way back shows it too', () => {
    const both = track(0, 8, (sign, age) => sign * 0.023 * age);
    const syncsAlone = track(0, 8, (sign, age) => (sign > 0 ? 0.023 * age : 0));
    expect([both.isConfirmed, both.skew]).toEqual([true, expect.closeTo(0.023, 4)]);
    expect(syncsAlone.isConfirmed && Math.abs(syncsAlone.skew) > 1e-3).toBe(false);
  });
});
