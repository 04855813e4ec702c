import { describe, expect, test } from 'vitest';
import { SERVO_NAMES } from '../../servo/settings.ts';
import { toNs } from '../../servo/units.ts';
import { DEFAULT_START_NS } from '../../simulator/host/simulated-clock.ts';
import { Rig } from './discipline-rig.ts';

const YEAR = 31_557_600;
const AUDIO_MASTER_STEP_NS = toNs(43 * 60) - DEFAULT_START_NS;

describe.each(SERVO_NAMES)('with the %s servo', (clock_servo) => {
  test.each([false, true])('steps once at first lock and then holds by frequency (peer delay: %s)', (peerDelay) => {
    const rig = new Rig({ settings: { clock_servo }, peerDelay }).run(600);
    expect(rig.stepCount).toBe(1);
    expect(rig.states).toEqual(['locked']);
    expect(rig.errorSeconds).toBeLessThan(25e-6);
  });

  test('loses no digits of an offset of decades', () => {
    const near = new Rig({ settings: { clock_servo }, clock: { offsetSeconds: -1 } }).run(100);
    const far = new Rig({ settings: { clock_servo }, clock: { offsetSeconds: -55 * YEAR } }).run(100);
    expect(far.stepCount).toBe(1);
    expect(far.errorSeconds).toBeLessThan(25e-6);
    expect(far.errorSeconds).toBeCloseTo(near.errorSeconds, 5);
  });

  test.each([
    ['down', 5],
    ['down', -5],
    ['up', 5],
    ['down', YEAR],
  ] as const)('never steps on one bad packet (%s, %d s)', (direction, seconds) => {
    // The baselines do slew after a bad packet, so the limit keeps that from becoming a real offset.
    const rig = new Rig({ settings: { clock_servo, step_threshold: 0.01, max_frequency: 100_000 } }).run(100);
    rig.fault[direction] = seconds;
    rig.run(30);
    expect(rig.stepCount).toBe(1);
  });

  test.each([0, 1, 2, 3, 4, 5].flatMap((at) => [2, -2, YEAR].map((seconds) => [at, seconds])))(
    'the first step is right though Sync %d is off by %d s',
    (at, seconds) => {
      const rig = new Rig({ settings: { clock_servo }, clock: { skew: 0 } }).run(at);
      rig.fault.down = seconds;
      rig.run(60);
      const steps = rig.events.flatMap((event) => (event.kind === 'step' ? [Number(event.stepNs) / 1e9] : []));
      expect(steps).toEqual([expect.closeTo(-0.25, 3)]);
    },
  );
});

test('steps at first lock when the master appears an hour late', () => {
  const rig = new Rig();
  rig.isSilent = true;
  rig.run(3600).isSilent = false;
  rig.run(15);
  expect(rig.stepCount).toBe(1);
  expect(rig.errorSeconds).toBeLessThan(20e-6);
});

test('a first offset under first_step_threshold is slewed', () => {
  const rig = new Rig({ settings: { first_step_threshold: 0.01 }, clock: { offsetSeconds: 0.002 } }).run(60);
  expect([rig.stepCount, rig.discipline.state]).toEqual([0, 'locked']);
});

test("a grandmaster's jump is slewed, unlocked, unless step_threshold allows a step", () => {
  const rig = new Rig().run(100);
  rig.master.step(toNs(0.05));
  rig.run(400);
  expect(rig.stepCount).toBe(1);
  expect(rig.states.slice(-2)).toEqual(['unlocked', 'locked']);
  expect(rig.errorSeconds).toBeLessThan(5e-6);
});

test.each([0.05, -37, 3600, 10 * YEAR])('step_threshold steps a jump of %d s, after several packets', (seconds) => {
  const rig = new Rig({ settings: { step_threshold: 0.01 } }).run(100);
  rig.master.step(toNs(seconds));
  expect(rig.run(2).stepCount).toBe(1);
  expect(rig.run(40).stepCount).toBe(2);
  expect(rig.discipline.state).toBe('locked');
  expect(rig.errorSeconds).toBeLessThan(20e-6);
});

test('an offset of minutes that may not be stepped is slewed away', () => {
  const rig = new Rig({ settings: { first_step_threshold: 0 }, clock: { offsetSeconds: 100 } }).run(20_000);
  expect([rig.stepCount, rig.discipline.state]).toEqual([0, 'locked']);
  expect(rig.errorSeconds).toBeLessThan(5e-6);
});

test('allowFirstStep lets the next lock step again', () => {
  const rig = new Rig().run(100);
  rig.master.step(toNs(5));
  rig.discipline.allowFirstStep();
  rig.discipline.newMaster();
  expect(rig.run(20).stepCount).toBe(2);
  expect(rig.errorSeconds).toBeLessThan(20e-6);
});

test('max_step refuses a step, raises one alarm, and does not slew instead', () => {
  const rig = new Rig({ settings: { max_step: 0.1 } }).run(100);
  expect(rig.discipline.report()).toMatchObject({
    state: 'unlocked',
    stepCount: 0,
    frequency: 0,
    refusedStep: { reason: 'above-max-step', stepSeconds: expect.closeTo(-0.252, 3) },
  });
  expect(rig.events.filter(({ kind }) => kind === 'stepRefused')).toHaveLength(1);

  rig.discipline.reconfigure({ ...rig.settings, max_step: 1 });
  expect(rig.run(5).discipline.report()).toMatchObject({ state: 'locked', stepCount: 1, refusedStep: undefined });
});

test('a master 43 minutes after 1970 sets no date on a clock that has an earliest one', () => {
  const rig = new Rig({ clock: { earliestDateNs: DEFAULT_START_NS - toNs(YEAR) } });
  rig.master.step(AUDIO_MASTER_STEP_NS);
  expect(rig.run(100).discipline.report()).toMatchObject({
    state: 'unlocked',
    stepCount: 0,
    frequency: 0,
    refusedStep: { reason: 'before-earliest-date' },
  });
});

test('nor is that clock slewed toward 1970 after a failover to such a master', () => {
  const rig = new Rig({ clock: { earliestDateNs: DEFAULT_START_NS - toNs(YEAR) } }).run(300);
  rig.master.step(AUDIO_MASTER_STEP_NS);
  expect(rig.run(100).discipline.report()).toMatchObject({ refusedStep: { reason: 'before-earliest-date' } });
  expect(Math.abs(rig.clock.errorSeconds())).toBeLessThan(20e-6);
});

test('a clock with no earliest date follows that master', () => {
  const rig = new Rig();
  rig.master.step(AUDIO_MASTER_STEP_NS);
  expect(rig.run(30).errorSeconds).toBeLessThan(20e-6);
});
