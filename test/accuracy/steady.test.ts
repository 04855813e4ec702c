import { describe, expect, test } from 'vitest';
import { runScenario } from '../../simulator/run-scenario.ts';
import { makeScenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { randomScenario } from './random-scenario.ts';
import { expectHonest, Trace } from './trace.ts';

const { lan, wifi } = SHIPPED_SCENARIOS;

describe('with one set of defaults', () => {
  test.each([
    ['lan', 0.19e-6],
    ['gaussian', 1.3e-6],
    ['loaded', 0.23e-6],
    ['wifi', 7e-6],
    ['thermal', 0.5e-6],
  ])('%s stays under %d s, with honest error bars', (name, limitSeconds) => {
    const [hop] = runScenario({ ...SHIPPED_SCENARIOS[name], durationSeconds: 6000 }, { seed: 1 }).hops;
    expect(hop.rmsSeconds).toBeLessThan(limitSeconds);
    expectHonest(hop);
  });

  test('eight hops do not amplify each other', () => {
    const { hops } = runScenario(
      { ...SHIPPED_SCENARIOS.chain8, durationSeconds: 3000, settleSeconds: 1000 },
      { seed: 1 },
    );
    expect(hops[7].rmsSeconds).toBeLessThan(0.75e-6);
    hops.forEach(expectHonest);
  }, 180_000);

  test('peer delay is nearly as good', () => {
    const [hop] = runScenario(
      { ...lan, durationSeconds: 4000 },
      { seed: 1, portSettings: { delay_mechanism: 'P2P' } },
    ).hops;
    expect(hop.rmsSeconds).toBeLessThan(0.3e-6);
    expectHonest(hop);
  });

  test('a path with no noise is followed to nanoseconds', () => {
    const scenario = makeScenario(lan, { durationSeconds: 600, settleSeconds: 30, link: { exponential: 0 } });
    expect(runScenario(scenario, { seed: 1 }).hops[0].maxSeconds).toBeLessThan(15e-9);
  });

  test('a free-running clock is known as well as a steered one', () => {
    const samples = new Trace({ ...lan, durationSeconds: 3000 }, { settings: { free_running: true } }).between(1000);
    expect(samples.at(-1).errorSeconds).toBeGreaterThan(0.15);
    const misses = samples.map(({ errorSeconds, estimate }) => Math.abs(estimate.offsetSeconds - errorSeconds));
    expect(Math.max(...misses)).toBeLessThan(1e-6);
  });

  test.each([3, 4, 5])('random scenario %d is kept better than by pi, with honest error bars', (seed) => {
    const scenario = randomScenario(seed);
    const [hop] = runScenario(scenario, { seed }).hops;
    const [baseline] = runScenario(scenario, { seed, settings: { clock_servo: 'pi' } }).hops;
    expect(hop.rmsSeconds).toBeLessThan(baseline.rmsSeconds);
    expectHonest(hop);
  });
});

describe('the error bound holds', () => {
  test.each(['down', 'up'])('on a path whose whole delay is %s', (slow) => {
    const script = ({ segments: [segment] }) => {
      segment.down.base = slow === 'down' ? 400e-6 : 0;
      segment.up.base = slow === 'up' ? 400e-6 : 0;
    };
    const trace = new Trace({ ...lan, durationSeconds: 1500 }, { script });
    expect(trace.worstSeconds(100)).toBeGreaterThan(195e-6);
    expect(trace.boundBreaches()).toEqual([]);
    expect(trace.samples.at(-1).estimate.errorBoundSeconds).toBeLessThan(420e-6);
  });

  test('from the first lock on a noisy path', () => {
    for (let seed = 1; seed <= 5; seed++) {
      expect(new Trace({ ...wifi, durationSeconds: 100 }, { seed }).boundBreaches()).toEqual([]);
    }
  });

  test.each([900, 1200, 1500])('in holdover from %d s, while the temperature swings', (lossSeconds) => {
    const script = (network) => network.time.at(lossSeconds, () => network.segments[0].cut());
    const scenario = { ...SHIPPED_SCENARIOS.thermal, durationSeconds: lossSeconds + 1500 };
    const trace = new Trace(scenario, { script, host: (hop) => ({ settings: { clientOnly: hop > 0 } }) });
    expect(trace.states(lossSeconds + 10)).toEqual(['holdover']);
    expect(trace.boundBreaches()).toEqual([]);
    const [early, late] = [10, 1000].map((seconds) => trace.samples[lossSeconds + seconds].estimate);
    expect(late.uncertaintySeconds).toBeGreaterThan(100 * early.uncertaintySeconds);
  });
});
