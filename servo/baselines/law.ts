import type { Steering } from '../servo.ts';
import type { SecondsPerSecond } from '../units.ts';

/** The offset that the oscillator would have at one moment, had it never been corrected. */
export interface Point {
  readonly atSeconds: number;
  readonly offsetSeconds: number;
}

export interface Line extends Point {
  readonly skew: SecondsPerSecond;
}

export interface Belief extends Line {
  readonly uncertaintySeconds: number;
  readonly skewUncertainty: SecondsPerSecond;
}

/** What one Sync shows, by the two usual ways of taking out the path delay. */
export interface Observation {
  /** The Sync less the median delay. */
  readonly filtered: Point;
  /** Half the difference of the Sync and the last Delay_Req. */
  readonly exchange: Point;
  /** One standard deviation of `exchange`. */
  readonly noiseSeconds: number;
  readonly intervalSeconds: number;
}

export interface ControlState {
  /** Of the corrected clock, now. */
  readonly offsetSeconds: number;
  readonly skew: SecondsPerSecond;
  /** Since the last observation. */
  readonly ageSeconds: number;
  readonly intervalSeconds: number;
}

/** The estimator and control law of one baseline servo. */
export interface Law {
  /** How many Syncs the first line is fitted to. */
  readonly startingSyncs: number;
  start(belief: Belief): void;
  update(belief: Belief, observation: Observation): Belief;
  steer(situation: ControlState): Steering;
}

export function offsetAt(line: Line, atSeconds: number): number {
  return line.offsetSeconds + line.skew * (atSeconds - line.atSeconds);
}

/** Deadbeat control: removes the whole offset in one Sync interval. */
export function deadbeat({ offsetSeconds, skew, intervalSeconds }: ControlState): Steering {
  return { frequency: -skew - offsetSeconds / intervalSeconds, holdSeconds: intervalSeconds };
}
