export const SERVO_NAMES = ['kalman', 'kalman-basic', 'pi', 'none'] as const;
export type ServoName = (typeof SERVO_NAMES)[number];

/** How the clock is steered. Each field is named as its option is. */
export interface DisciplineSettings {
  readonly clock_servo: ServoName;
  /** Estimate only, and leave the clock alone. */
  readonly free_running: boolean;
  /** Seconds. At first lock a larger offset is stepped; 0 never steps then. */
  readonly first_step_threshold: number;
  /** Seconds. Later, a larger offset is stepped; 0 never steps again. */
  readonly step_threshold: number;
  /** Seconds. A larger step is refused; 0 allows any. */
  readonly max_step: number;
  /** Parts per billion; 0 leaves the limit to the clock. */
  readonly max_frequency: number;
  /** Seconds of holdover before the clock counts as unlocked. */
  readonly holdover_limit: number;
  /** Parts per billion by which the error bound lets our frequency or the master's leave its recent mean. */
  readonly drift_allowance: number;
  /** Fixed gains for the `pi` servo; 0 derives each from the Sync interval. */
  readonly pi_proportional_const: number;
  readonly pi_integral_const: number;
}

export const DEFAULT_DISCIPLINE_SETTINGS: DisciplineSettings = {
  clock_servo: 'kalman',
  free_running: false,
  first_step_threshold: 20e-6,
  step_threshold: 0,
  max_step: 0,
  max_frequency: 900_000_000,
  holdover_limit: 3600,
  drift_allowance: 5000,
  pi_proportional_const: 0,
  pi_integral_const: 0,
};
