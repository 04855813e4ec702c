import { describe, expect, test } from 'vitest';
import { SERVO_NAMES } from '../../servo/settings.ts';
import { toNs } from '../../servo/units.ts';
import { Rig } from './discipline-rig.ts';

const boundOf = (rig: Rig) => rig.discipline.estimate()?.errorBoundSeconds ?? Number.NaN;

test.each([
  [8, 2],
  [1, 10],
])('at %d Sync/s it locks within %d s, and does not flap', (syncsPerSecond, seconds) => {
  for (let seed = 1; seed <= 10; seed++) {
    const rig = new Rig({ syncsPerSecond, seed, clock: { skew: 50e-6 } }).run(seconds);
    expect(rig.states).toEqual(['locked']);
    expect(rig.run(100 / syncsPerSecond).states).toEqual(['locked']);
  }
});

test.each(SERVO_NAMES)('%s holds over in silence with a growing, valid bound, and relocks with no step', (servo) => {
  const rig = new Rig({ settings: { clock_servo: servo } }).run(1000);
  rig.isSilent = true;
  let boundSeconds = boundOf(rig.run(10));
  expect(rig.discipline.state).toBe('holdover');
  for (let minute = 0; minute < 10; minute++) {
    expect(boundOf(rig.run(60))).toBeGreaterThan(Math.max(boundSeconds, rig.errorSeconds));
    boundSeconds = boundOf(rig);
  }
  rig.isSilent = false;
  expect([rig.run(200).discipline.state, rig.stepCount]).toEqual(['locked', 1]);
});

test('holdover runs on the learned frequency, and ends at its limit', () => {
  const rig = new Rig({ settings: { holdover_limit: 300 } }).run(1000);
  rig.isSilent = true;
  rig.discipline.masterLost();
  expect(rig.run(299).discipline.report()).toMatchObject({ state: 'holdover', holdoverExpired: false });
  expect(rig.errorSeconds).toBeLessThan(30e-6);
  expect(rig.run(2).discipline.report()).toMatchObject({ state: 'unlocked', holdoverExpired: true });
  rig.isSilent = false;
  expect(rig.run(30).discipline.report()).toMatchObject({ state: 'locked', holdoverExpired: false, stepCount: 1 });
});

test('a pause is not a loss', () => {
  const rig = new Rig().run(100);
  rig.discipline.pause(20);
  rig.isSilent = true;
  rig.run(20).isSilent = false;
  expect(rig.run(20).states).toEqual(['locked']);
});

test('a change of master keeps the frequency, and a valid bound all the way', () => {
  const rig = new Rig().run(1000);
  rig.discipline.setUpstream({ uncertaintySeconds: 1e-6, errorBoundSeconds: 1e-3 });
  rig.isSilent = true;
  rig.discipline.newMaster();
  rig.discipline.setUpstream(undefined);
  expect(rig.clock.frequency() + rig.clock.skew()).toBeCloseTo(0, 7);
  expect(boundOf(rig.run(100))).toBeGreaterThan(1e-3);
  rig.isSilent = false;
  for (let second = 0; second < 30; second++) expect(boundOf(rig.run(1))).toBeGreaterThan(rig.errorSeconds);
  expect(boundOf(rig)).toBeLessThan(1e-3);
  expect([rig.states, rig.stepCount]).toEqual([['locked', 'holdover', 'locked'], 1]);
});

test('a new grandmaster on the same path is confirmed only by Syncs that agree', () => {
  const rig = new Rig().run(100);
  rig.discipline.newGrandmaster();
  expect(rig.run(1).discipline.confirmed).toBe(false);
  expect(rig.run(4).discipline.confirmed).toBe(true);
  expect(rig.states).toEqual(['locked']);

  rig.master.step(toNs(0.01));
  rig.discipline.newGrandmaster();
  for (let second = 0; second < 100; second++) {
    rig.run(1);
    if (rig.discipline.confirmed && rig.discipline.state === 'locked') expect(rig.errorSeconds).toBeLessThan(100e-6);
  }
  expect(rig.discipline.state).toBe('locked');
});

test("upstream's error adds to ours", () => {
  const { discipline } = new Rig().run(100);
  const own = discipline.estimate();
  discipline.setUpstream({ uncertaintySeconds: 3e-6, errorBoundSeconds: 1e-4 });
  expect(discipline.estimate()).toMatchObject({
    uncertaintySeconds: Math.hypot(3e-6, own?.uncertaintySeconds ?? 0),
    errorBoundSeconds: expect.closeTo(1e-4 + (own?.errorBoundSeconds ?? 0), 12),
  });
});

test("another program's step unlocks at once, and is slewed away", () => {
  const rig = new Rig().run(100);
  rig.clock.step(toNs(0.01));
  rig.discipline.clockMoved(toNs(0.01));
  expect(rig.discipline.state).toBe('unlocked');
  expect(boundOf(rig)).toBeGreaterThan(0.01);
  expect([rig.run(100).discipline.state, rig.stepCount]).toEqual(['locked', 1]);
});

test.each([5, 3600])('a sleep of %d s, which only looks like a step, moves nothing', (seconds) => {
  const rig = new Rig({ settings: { step_threshold: 1 } }).run(300);
  rig.discipline.clockMoved(toNs(seconds));
  for (let second = 0; second < 60; second++) expect(rig.run(1).errorSeconds).toBeLessThan(20e-6);
  expect([rig.discipline.state, rig.stepCount]).toEqual(['locked', 1]);
});

test('free running never touches the clock, and still knows an offset of decades to the microsecond', () => {
  const rig = new Rig({ settings: { free_running: true }, clock: { offsetSeconds: -1.7e9 }, savedSkew: 1e-5 }).run(300);
  expect([rig.stepCount, rig.clock.frequency(), rig.states]).toEqual([0, 0, ['locked']]);
  const missNs = (rig.discipline.estimate()?.offsetNs ?? 0n) - (rig.clock.nowNs() - rig.master.nowNs());
  expect(Math.abs(Number(missNs))).toBeLessThan(2000);
  expect(boundOf(rig)).toBeGreaterThanOrEqual(rig.errorSeconds);
});

test('the frequency stays within max_frequency, and stop leaves no slew running', () => {
  const rig = new Rig({ settings: { max_frequency: 100_000 } }).run(300);
  rig.master.step(toNs(1));
  expect(rig.run(60).clock.frequency()).toBe(100e-6);
  rig.discipline.stop();
  expect(rig.clock.frequency() + rig.clock.skew()).toBeCloseTo(0, 6);
});

test('a saved skew is applied before any packet', () => {
  expect(new Rig({ savedSkew: 20e-6 }).clock.frequency()).toBe(-20e-6);
});

test('another servo takes over with no step', () => {
  const rig = new Rig().run(300);
  rig.discipline.reconfigure({ ...rig.settings, clock_servo: 'pi' });
  expect([rig.run(100).discipline.state, rig.stepCount]).toEqual(['locked', 1]);
  expect(rig.errorSeconds).toBeLessThan(20e-6);
});

describe('at a high rate a locked clock takes its samples together', () => {
  const corrections = (rig) => rig.events.filter(({ kind }) => kind === 'frequency').length;

  test('so it is corrected a few times a second, and no less well', () => {
    const rig = new Rig({ syncsPerSecond: 32 }).run(60);
    const before = corrections(rig);
    expect(corrections(rig.run(20)) - before).toBeLessThan(20 * 8);
    expect(rig.errorSeconds).toBeLessThan(0.1e-6);
  });

  test('but pi is corrected at every Sync, as its gains assume', () => {
    const rig = new Rig({ syncsPerSecond: 32, settings: { clock_servo: 'pi' } }).run(60);
    const before = corrections(rig);
    expect(corrections(rig.run(20)) - before).toBeGreaterThanOrEqual(20 * 32);
  });

  test('those that wait are not taken for samples from after a foreign step', () => {
    const rig = new Rig({ syncsPerSecond: 32, settings: { step_threshold: 0.1 } }).run(60.3);
    rig.clock.step(1_000_000_000n);
    rig.discipline.clockMoved(1_000_000_000n);
    expect(rig.run(0.2).errorSeconds).toBeLessThan(1e-6);
  });

  test('nor do they bring back a lock to a master that is lost', () => {
    const rig = new Rig({ syncsPerSecond: 32 }).run(60.3);
    rig.isSilent = true;
    rig.discipline.masterLost();
    expect(rig.run(5).states).toEqual(['locked', 'holdover']);
  });
});
