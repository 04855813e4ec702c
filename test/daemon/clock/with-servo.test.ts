// What the servo makes of the things that the clocks tell it.
import { expect, test } from 'vitest';
import { Rig } from '../../servo/discipline-rig.ts';

function lockSeconds(savedSkew?: number) {
  const rig = new Rig({ clock: { skew: 20e-6 }, savedSkew });
  let seconds = 0;
  for (; rig.discipline.state !== 'locked' && seconds < 60; seconds += 0.25) rig.run(0.25);
  expect(rig.errorSeconds).toBeLessThan(20e-6);
  return seconds;
}

test('a saved skew makes the lock faster, and a wrong one does not make it slower', () => {
  expect(lockSeconds(20.05e-6)).toBeLessThan(lockSeconds());
  expect(lockSeconds(-30e-6)).toBeLessThanOrEqual(lockSeconds());
});

test('a clock that another daemon slews all the time is still measured to a microsecond', () => {
  const rig = new Rig({ settings: { free_running: true }, clock: { offsetSeconds: 0.25, skew: 20e-6 } }).run(20);
  const slew = (frequency: number, seconds: number) => {
    for (let tenth = 0; tenth < seconds * 10; tenth++) {
      const deltaNs = BigInt(Math.round(frequency * 1e8));
      rig.clock.step(deltaNs);
      rig.discipline.clockMoved(deltaNs);
      rig.run(0.1);
    }
  };
  slew(-0.0833, 3);
  slew(-20e-6, 60);
  expect(rig.discipline.state).toBe('locked');
  const errorNs = rig.discipline.estimate().offsetNs - (rig.clock.nowNs() - rig.master.nowNs());
  expect(Math.abs(Number(errorNs))).toBeLessThan(1000);
});
