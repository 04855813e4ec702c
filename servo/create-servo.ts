import { BaselineServo } from './baselines/baseline-servo.ts';
import { BasicKalmanLaw } from './baselines/basic-kalman-law.ts';
import { PiLaw } from './baselines/pi-law.ts';
import { UnfilteredLaw } from './baselines/unfiltered-law.ts';
import { KalmanServo } from './kalman/kalman-servo.ts';
import type { Servo } from './servo.ts';
import { DEFAULT_DISCIPLINE_SETTINGS, type DisciplineSettings } from './settings.ts';
import type { SecondsPerSecond } from './units.ts';

export function frequencyLimit(settings: DisciplineSettings): SecondsPerSecond {
  return (settings.max_frequency || DEFAULT_DISCIPLINE_SETTINGS.max_frequency) / 1e9;
}

/** The servo that `clock_servo` names, for a clock whose correction is now `frequency`. */
export function createServo(
  settings: DisciplineSettings,
  frequency: SecondsPerSecond,
  savedSkew?: SecondsPerSecond,
): Servo {
  const start = { frequency, maxFrequency: frequencyLimit(settings), savedSkew };
  switch (settings.clock_servo) {
    case 'kalman':
      return new KalmanServo(start);
    case 'kalman-basic':
      return new BaselineServo(start, new BasicKalmanLaw());
    case 'pi':
      return new BaselineServo(start, new PiLaw(settings.pi_proportional_const, settings.pi_integral_const));
    case 'none':
      return new BaselineServo(start, new UnfilteredLaw());
  }
}
