import { expect, test } from 'vitest';
import { runScenario } from '../../simulator/run-scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';

const SHORT_LAN = { ...SHIPPED_SCENARIOS.lan, durationSeconds: 300, settleSeconds: 100 };

// linuxptp 4.4 with its defaults, in the clknetsim simulator: the RMS error at the last hop.
test.each([
  ['lan', 1.35e-6],
  ['gaussian', 2.34e-6],
  ['loaded', 71e-6],
  ['wifi', 2475e-6],
  ['thermal', 3.62e-6],
  ['chain8', 5.73e-6],
] as const)('pi on %s lands within a quarter of ptp4l', (name, ptp4lSeconds) => {
  const scenario = { ...SHIPPED_SCENARIOS[name], ...(name === 'chain8' && { durationSeconds: 4000 }) };
  const { hops } = runScenario(scenario, { seed: 1, settings: { clock_servo: 'pi' } });
  expect(Math.abs((hops.at(-1)?.rmsSeconds ?? 0) / ptp4lSeconds - 1)).toBeLessThan(0.25);
});

test('on lan, kalman-basic keeps 0.6 µs and none keeps the noise of one exchange', () => {
  const scenario = { ...SHIPPED_SCENARIOS.lan, durationSeconds: 4000, settleSeconds: 500 };
  const rmsOf = (clock_servo: 'none' | 'kalman-basic') =>
    runScenario(scenario, { seed: 1, settings: { clock_servo } }).hops[0]?.rmsSeconds;
  expect(rmsOf('kalman-basic')).toBeLessThan(0.8e-6);
  expect(rmsOf('none')).toBeGreaterThan(3.5e-6);
  expect(rmsOf('none')).toBeLessThan(7e-6);
});

test('a seed repeats its run, and another seed does not', () => {
  expect(runScenario(SHORT_LAN, { seed: 7 })).toEqual(runScenario(SHORT_LAN, { seed: 7 }));
  expect(runScenario(SHORT_LAN, { seed: 8 })).not.toEqual(runScenario(SHORT_LAN, { seed: 7 }));
});

test('the score is of the true error, which a one-sided path hides from the node', () => {
  const [hop] = runScenario(SHORT_LAN, {
    seed: 1,
    script: ({ segments }) => Object.assign(segments[0].down, { base: 130e-6 }),
  }).hops;
  expect(hop?.rmsSeconds).toBeCloseTo(50e-6, 5);
  expect(hop?.coverage).toBe(0);
});

test('a node that hears nothing never locks', () => {
  const { hops } = runScenario({ ...SHORT_LAN, link: { ...SHORT_LAN.link, loss: 1 } }, { seed: 1 });
  expect(hops).toMatchObject([{ lockSeconds: null, coverage: 0, maxSeconds: expect.closeTo(0.106, 3) }]);
});
