import { expect, test } from 'vitest';
import { AllanDeviation } from '../../analysis/report/allan.ts';
import { Trace } from '../../analysis/report/trace.ts';
import { HostTimers } from '../../simulator/host/host-timers.ts';
import { SimulatedClock } from '../../simulator/host/simulated-clock.ts';
import { directionModelOf, drawDelaySeconds } from '../../simulator/link/link-model.ts';
import { Random } from '../../simulator/random.ts';
import { SimulatedTime } from '../../simulator/simulated-time.ts';

const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
const deviation = (values: number[]) => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);

test("a link's delays and losses follow its model, in each direction", () => {
  const random = Random.fromSeed(1);
  const link = { base: 30, exponential: 5, normal: 2, queueMean: 20, queueChanceDown: 0.5, loss: 0.1 };
  const draw = (direction: 'down' | 'up') =>
    Array.from(
      { length: 100_000 },
      () =>
        drawDelaySeconds(directionModelOf(link, direction), { direction, random, atSeconds: 0, traceStart: 0 }) ?? [],
    ).flat();
  const [down, up] = [draw('down'), draw('up')];
  expect(down.length / 100_000).toBeCloseTo(0.9, 2);
  expect(mean(down)).toBeCloseTo(45, 0);
  expect(mean(up)).toBeCloseTo(35, 1);
  expect(deviation(up)).toBeCloseTo(Math.hypot(5, 2), 1);
});

test('an oscillator walks by its wander each second, however often it is read', () => {
  const time = new SimulatedTime();
  const [often, once] = [1, 1].map((seed) => new SimulatedClock(time, { wander: 1e-9 }, Random.fromSeed(seed)));
  const steps = Array.from({ length: 5000 }, () => {
    const before = often.skew();
    time.runFor(1);
    return often.skew() - before;
  });
  expect(deviation(steps) / 1e-9).toBeCloseTo(1, 1);
  expect(once.errorSeconds()).toBeCloseTo(often.errorSeconds(), 12);
});

test('skew, sine, correction and steps all reach the error', () => {
  const time = new SimulatedTime();
  const model = { offsetSeconds: 0.1, skew: 20e-6, sineAmplitude: 1e-6, sinePeriodSeconds: 1200 };
  const clock = new SimulatedClock(time, model, Random.fromSeed(1));
  clock.setFrequency(-5e-6);
  clock.step(1_000_000n);
  time.runFor(600);
  expect(clock.errorSeconds()).toBeCloseTo(0.101 + 600 * 15e-6 + 1200e-6 / Math.PI, 8);
});

test("a sleeping host's time and timers stand still", () => {
  const time = new SimulatedTime();
  const timers = new HostTimers(time);
  const fired: number[][] = [];
  timers.after(10, () => fired.push([time.nowSeconds(), timers.nowSeconds()]));
  const cancelled = timers.after(10, () => fired.push([]));
  time.at(5, () => timers.sleep(100));
  time.at(107, () => cancelled.cancel());
  time.runFor(200);
  expect(fired).toEqual([[110, 10]]);
});

test('the Allan deviation of white phase noise is √3·σ/τ', () => {
  const random = Random.fromSeed(1);
  const allan = new AllanDeviation();
  for (let second = 0; second < 50_000; second++) allan.add(1e-6 * random.normal() + 1e-5 * second);
  const ratios = allan.points().map(([tauSeconds, value]) => (value * tauSeconds) / (Math.sqrt(3) * 1e-6));
  expect(ratios.slice(0, 5)).toEqual(Array(5).fill(expect.closeTo(1, 1)));
});

test('a trace spans a long series in few points', () => {
  const trace = new Trace();
  for (let x = 0; x < 1e6; x++) trace.add(x, 0);
  expect(trace.points.length).toBeLessThan(1200);
  expect(trace.points.at(-1)?.[0]).toBeGreaterThan(0.99e6);
});
