import { describe, expect, test } from 'vitest';
import { likelihoodOf } from '../../../servo/kalman/delay/component.ts';
import { learnPath } from '../../../servo/kalman/delay/path-model.ts';
import { ResidualLog } from '../../../servo/kalman/delay/residual-log.ts';
import { perDirection } from '../../../servo/packet.ts';
import { Random } from '../../../simulator/random.ts';

const US = 1e-6;

/** Learns from 2,000 delays in µs each way. */
function learn(draws) {
  const random = Random.fromSeed(1);
  const logs = perDirection(() => new ResidualLog());
  for (let second = 0; second < 2000; second++) {
    for (const [direction, draw] of Object.entries(draws)) {
      logs[direction].add(second, { missSeconds: draw(random) * US, variance: (0.05 * US) ** 2 });
    }
  }
  const fit = learnPath(logs, 'up');
  let step = fit.next();
  while (!step.done) step = fit.next();
  return step.value;
}

const sleepy = (awakeChance) => (random) =>
  random.exponential() + (random.chance(awakeChance) ? 0 : 70 + 6 * random.normal());

describe.each([0, 2])('a component with a wait of %d', (waitSeconds) => {
  const at = (seconds) => likelihoodOf({ weight: 1, mean: 0.5, variance: 0.36, waitSeconds }, seconds, 0.64);

  test('has a density that sums to one', () => {
    const total = Array.from({ length: 6000 }, (_, step) => at(step / 100 - 10).density / 100).reduce((a, b) => a + b);
    expect(total).toBeCloseTo(1, 3);
  });

  test.each([-2, 0, 1, 4])('has a slope and a curvature at %d that are its derivatives', (seconds) => {
    const derivative = (name) => (at(seconds + 1e-3)[name] - at(seconds - 1e-3)[name]) / 2e-3;
    expect(at(seconds).slope).toBeCloseTo(derivative('density'), 4);
    expect(at(seconds).curvature).toBeCloseTo(derivative('slope'), 4);
  });
});

describe('a fit', () => {
  test('gives a Gaussian one component', () => {
    const { components } = learn({ down: (random) => 3 + 10 * random.normal() }).distributions.down.mixture;
    expect(components).toHaveLength(1);
    expect(Math.sqrt(components[0].variance) / US).toBeCloseTo(10, 0);
  });

  test('finds a fast mode that holds a tenth of the packets', () => {
    const { mixture, floorSeconds } = learn({ down: sleepy(0.1) }).distributions.down;
    const fast = mixture.components.filter(({ mean }) => mean < 30 * US);
    expect(fast.reduce((sum, { weight }) => sum + weight, 0)).toBeCloseTo(0.1, 1.5);
    expect(Math.abs(floorSeconds)).toBeLessThan(0.3 * US);
  });

  test('follows shares that move, within a minute of packets', () => {
    const distribution = learn({ down: sleepy(0.1) }).distributions.down;
    const fast = { missSeconds: US, variance: (0.05 * US) ** 2 };
    const usual = distribution.likelihood(fast).density;
    for (let packet = 0; packet < 60; packet++) distribution.adapt(fast);
    expect(distribution.likelihood(fast).density).toBeGreaterThan(7 * usual);
  });
});

test.each([
  ['the same modes in other shares', sleepy(0.1), sleepy(0.7), 0.1],
  ['one way ten times noisier', (random) => 50 * random.exponential(), (random) => 5 * random.exponential(), 0.4],
  ['Gaussians, which have no edge', (random) => 10 * random.normal(), (random) => 10 * random.normal(), 0.6],
])('the anchor finds an offset of 20 µs under %s', (_, down, up, limit) => {
  const { anchor } = learn({ down: (random) => down(random) + 20, up: (random) => up(random) - 20 });
  expect(Math.abs(anchor.mean / US - 20)).toBeLessThan(limit);
  expect(Math.abs(anchor.mean - 20 * US)).toBeLessThan(3 * Math.sqrt(anchor.variance));
});
