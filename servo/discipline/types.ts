import type { Direction, LearnedNoise } from '../servo.ts';
import type { SecondsPerSecond } from '../units.ts';

export type LockState = 'unlocked' | 'locked' | 'holdover';

/** One timed packet, or one peer delay exchange. Its timestamps are on the clock's timescale. */
export interface Sample {
  readonly direction: Direction;
  /** Our own timestamp: a Sync's arrival, a request's departure. */
  readonly localNs: bigint;
  /** Receive timestamp minus send timestamp, less the corrections that the messages carry. */
  readonly transitNs: bigint;
}

/** A clock's error against the grandmaster. */
export interface Accuracy {
  /** One standard deviation, taking every path as symmetric. */
  readonly uncertaintySeconds: number;
  /** Holds whatever the asymmetry. */
  readonly errorBoundSeconds: number;
}

/**
 * The estimate against the grandmaster. `uncertaintySeconds` is that of `offsetSeconds`, while `errorBoundSeconds`
 * bounds the clock's own error, and so includes the offset. Both include the upstream hops that report theirs.
 */
export interface ClockEstimate extends Accuracy {
  /** Our clock minus the master's. */
  readonly offsetSeconds: number;
  /** The same to the nanosecond, however large it is. */
  readonly offsetNs: bigint;
  /** `uncertaintySeconds` without the upstream hops. */
  readonly hopUncertaintySeconds: number;
  readonly skew: SecondsPerSecond;
  readonly skewUncertainty: SecondsPerSecond;
  readonly pathDelaySeconds: number;
  readonly jitterSeconds: number;
}

/** What a forecast needs to know of this hop. */
export interface NoiseReport extends LearnedNoise {
  readonly version: 1;
  readonly skew: SecondsPerSecond;
  readonly syncIntervalSeconds: number;
  /** Measurements that really come, after losses. */
  readonly syncsPerSecond: number;
  readonly delaysPerSecond: number;
  readonly usesPeerDelay: boolean;
}

export type StepRefusal = 'above-max-step' | 'before-earliest-date';

export interface DisciplineReport {
  readonly state: LockState;
  /** Undefined while nothing is known. */
  readonly estimate: ClockEstimate | undefined;
  readonly frequency: SecondsPerSecond;
  /** Since the last Sync measurement. */
  readonly sampleAgeSeconds: number | undefined;
  readonly stepCount: number;
  /** Set while the clock is wrong by a step that was refused. */
  readonly refusedStep: { readonly stepSeconds: number; readonly reason: StepRefusal } | undefined;
  /** Holdover ran past its limit, and no lock has followed. */
  readonly holdoverExpired: boolean;
}

/** What may be asked of the discipline without driving it. */
export interface DisciplineState {
  readonly state: LockState;
  /** Several Syncs from the present grandmaster agree with the estimate. */
  readonly confirmed: boolean;
  /** Whether a lock means that the clock has the master's time. One that runs free may be anywhere. */
  readonly keepsTime: boolean;
  readonly hasLocked: boolean;
  /** The clock has clients, and removes an offset by a slew that they can follow. */
  readonly slewsGently: boolean;
  estimate(aheadSeconds?: number): ClockEstimate | undefined;
  report(): DisciplineReport;
}

export type DisciplineEvent =
  | { readonly kind: 'lock'; readonly state: LockState }
  | { readonly kind: 'sample'; readonly atSeconds: number; readonly sample: Sample }
  | { readonly kind: 'frequency'; readonly atSeconds: number; readonly frequency: SecondsPerSecond }
  | { readonly kind: 'step'; readonly atSeconds: number; readonly stepNs: bigint }
  | { readonly kind: 'stepRefused'; readonly stepSeconds: number; readonly reason: StepRefusal };
