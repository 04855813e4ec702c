import { BaselineServo } from './baselines/baseline-servo.ts';
import { BasicKalmanLaw } from './baselines/basic-kalman-law.ts';
import { PiLaw } from './baselines/pi-law.ts';
import { UnfilteredLaw } from './baselines/unfiltered-law.ts';
import type { Servo } from './servo.ts';
import { DEFAULT_DISCIPLINE_SETTINGS, type DisciplineSettings } from './settings.ts';
import type { SecondsPerSecond } from './units.ts';

export function frequencyLimit(settings: DisciplineSettings): SecondsPerSecond {
  return (settings.max_frequency || DEFAULT_DISCIPLINE_SETTINGS.max_frequency) / 1e9;
}

/**
 * The baseline that `clock_servo` names, for a clock whose correction is now `frequency`. The default has none: each
 * source then estimates with its own Kalman filter.
 */
export function createServo(
  settings: DisciplineSettings,
  frequency: SecondsPerSecond,
  savedSkew?: SecondsPerSecond,
): Servo | undefined {
  const start = { frequency, maxFrequency: frequencyLimit(settings), savedSkew };
  switch (settings.clock_servo) {
    case 'kalman':
      return undefined;
    case 'kalman-basic':
      return new BaselineServo(start, new BasicKalmanLaw());
    case 'pi':
      return new BaselineServo(start, new PiLaw(settings.pi_proportional_const, settings.pi_integral_const));
    case 'none':
      return new BaselineServo(start, new UnfilteredLaw());
  }
}
