import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { guessPath } from '../../../servo/kalman/delay/path-model.ts';
import { Bank } from '../../../servo/kalman/filter/bank.ts';
import { ModelHistory } from '../../../servo/kalman/filter/model-history.ts';
import { Random } from '../../../simulator/random.ts';

const WIDTH = 5e-6;

/** A bank on delays that follow its own distribution, and a clock whose skew walks by `wanderAt` each second. */
function run(seconds, wanderAt, floorAt = () => 0) {
  const random = Random.fromSeed(1);
  const { distributions, widths } = guessPath(WIDTH);
  const covariance = Matrix.diag([WIDTH ** 2, 1e-14, 0, (WIDTH / 10) ** 2]);
  const bank = new Bank(
    { atSeconds: 0, slipSeconds: 0, state: new Matrix(1, 4), covariance },
    widths,
    new ModelHistory(),
  );
  bank.startRivals(0);
  let [offsetSeconds, skew] = [0, 0];
  for (let atSeconds = 1; atSeconds <= seconds; atSeconds++) {
    offsetSeconds += skew;
    skew += wanderAt(atSeconds) * random.normal();
    for (const [direction, sign] of [
      ['down', 1],
      ['up', -1],
    ]) {
      const delaySeconds = floorAt(direction, atSeconds) + WIDTH * (0.4 * random.normal() + 0.7 * random.exponential());
      const packet = {
        direction,
        atSeconds,
        slipSeconds: 0,
        upstreamSeconds: 0,
        transitSeconds: delaySeconds + sign * offsetSeconds,
      };
      bank.observe(packet, distributions[direction], bank.leader.residual(packet), true);
    }
  }
  const { mean, variance } = bank.blend((filter) => filter.expect({ atSeconds: seconds, slipSeconds: 0 }));
  return {
    bank,
    deviations: Math.abs(mean - offsetSeconds) / Math.sqrt(variance),
    wander: Math.sqrt(bank.leader.noise.skew),
  };
}

test.each([1e-9, 3e-8, 1.5e-7])('it finds a frequency walk of %d, and knows its error', (truth) => {
  const { wander, deviations, bank } = run(3000, () => truth);
  expect(Math.abs(Math.log10(wander / truth))).toBeLessThan(0.8);
  expect(deviations).toBeLessThan(3);
  expect(bank.history.isWandering).toBe(false);
});

test('it returns to a calm clock within twenty minutes of a shock', () => {
  const wanderAt = (seconds) => (seconds > 1000 && seconds < 1200 ? 1.5e-7 : 1e-9);
  expect(run(1200, wanderAt).wander).toBeGreaterThan(1e-8);
  expect(run(2400, wanderAt).wander).toBeLessThan(1e-8);
});

test('it takes a floor that moves in one direction for the path, and not for the clock', () => {
  const { bank, wander } = run(
    4000,
    () => 1e-9,
    (direction, seconds) => (direction === 'up' ? 0.5 * WIDTH * Math.sin(seconds / 100) : 0),
  );
  expect(bank.history.isWandering).toBe(true);
  expect(wander).toBeLessThan(1e-8);
});
