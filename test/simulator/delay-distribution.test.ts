import { expect, test } from 'vitest';
import { OscillatorState } from '../../simulator/host/oscillator.ts';
import { type Delay, drawSeconds } from '../../simulator/link/delay-distribution.ts';
import { Random } from '../../simulator/random.ts';
import { buildChain } from '../../simulator/run-scenario.ts';
import { makeScenario } from '../../simulator/scenario/scenario.ts';

const COUNT = 50_000;

test.each<[Delay, number, number]>([
  [[1, { uniform: 4 }], 2, 0.25],
  [{ logNormal: { median: 3, sigma: 0.5 } }, 3 * Math.exp(0.5), 0.841],
  [{ pareto: { scale: 6, shape: 2 } }, 6, 0.75],
  [{ pareto: { scale: 6, shape: 2, max: 5 } }, 6, 1],
  [
    {
      mixture: [
        { weight: 1, delay: 0 },
        { weight: 9, delay: 70 },
      ],
    },
    1,
    0.1,
  ],
  [{ geometric: { chance: 0.6, delay: 1 } }, 1.5, 1 - 0.6 ** 2],
  [
    {
      spells: [
        { seconds: 6, delay: 0 },
        { seconds: 4, delay: { exponential: 1 } },
      ],
    },
    1,
    1 - 0.4 / Math.E,
  ],
])('%j lies below %d with chance %d', (delay, seconds, chance) => {
  const context = { direction: 'down', random: Random.fromSeed(1), traceStart: 0 } as const;
  const draws = Array.from({ length: COUNT }, (_, atSeconds) => drawSeconds(delay, { ...context, atSeconds }));
  expect(draws.filter((draw) => draw < seconds).length / COUNT).toBeCloseTo(chance, 1.8);
});

test('a trace is played a row a second from a seeded row, in a loop, with both directions on one row', () => {
  const rows = Array.from({ length: 50 }, (_, row) => row);
  const trace = { down: rows.map((row) => row * 1e-6), up: rows.map((row) => (100 + row) * 1e-6) };
  const firstRowsOf = (seed: number) => {
    const { segments, time } = buildChain(makeScenario({ link: { both: { trace } } }), { seed });
    const seen = new Set<string>();
    segments[0].onEventDelay = (direction, seconds) =>
      seen.add(`${direction} ${(Math.round(seconds * 1e6) + 200 - Math.floor(time.nowSeconds())) % 50}`);
    time.runFor(120);
    return [...seen].sort();
  };
  const [down, ...others] = firstRowsOf(1);
  expect(others).toEqual([down.replace('down', 'up')]);
  expect(firstRowsOf(2)).not.toContain(down);
});

function skewsOf(model: ConstructorParameters<typeof OscillatorState>[0]) {
  const oscillator = new OscillatorState(model, 0, Random.fromSeed(1));
  return Array.from({ length: 4 * COUNT }, (_, atSeconds) => {
    oscillator.advance(atSeconds);
    return oscillator.skew;
  });
}

test('flicker gives about the same Allan deviation over two decades', () => {
  const skews = skewsOf({ flicker: 1 });
  for (const length of [20, 200, 2000]) {
    const means = Array.from(
      { length: skews.length / length },
      (_, block) => skews.slice(block * length, (block + 1) * length).reduce((sum, skew) => sum + skew) / length,
    );
    const steps = means.slice(1).map((mean, index) => mean - means[index]);
    expect(Math.hypot(...steps) / Math.sqrt(2 * steps.length)).toBeCloseTo(0.77, 0.5);
  }
});

test('the frequency follows temperature steps with its time constant', () => {
  const skews = skewsOf({ temperatureSteps: { levels: [0, 1], meanIntervalSeconds: 400, timeConstantSeconds: 50 } });
  const fastest = skews.reduce((most, skew, index) => Math.max(most, Math.abs(skew - (skews[index - 1] ?? 0))), 0);
  expect(fastest).toBeCloseTo(1 / 50, 4);
  expect(skews.reduce((sum, skew) => sum + skew) / skews.length).toBeCloseTo(0.5, 0.7);
});
