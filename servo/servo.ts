import type { SecondsPerSecond } from './units.ts';

/**
 * What one packet measures. Offset is our clock minus the master's.
 * - `down`: a Sync, delay + offset
 * - `up`: a Delay_Req, delay - offset
 * - `roundTrip`: a peer delay exchange, twice the delay
 */
export type Direction = 'down' | 'up' | 'roundTrip';

export interface Measurement {
  readonly direction: Direction;
  /** Monotonic time of our own timestamp. An answer takes a while, so measurements may arrive out of order. */
  readonly atSeconds: number;
  /** Receive timestamp minus send timestamp. */
  readonly transitSeconds: number;
}

/** What a servo believes about this hop alone, at one moment. */
export interface Estimate {
  /** Our clock minus the master's. */
  readonly offsetSeconds: number;
  /** One standard deviation of `offsetSeconds`, taking the path as symmetric. */
  readonly uncertaintySeconds: number;
  /** The true offset is within this of `offsetSeconds` whatever the asymmetry, so it includes the path delay. */
  readonly errorBoundSeconds: number;
  /** The oscillator's own rate error against the master, before our correction. */
  readonly skew: SecondsPerSecond;
  readonly skewUncertainty: SecondsPerSecond;
  readonly pathDelaySeconds: number;
  /** Typical scatter of one packet's delay. */
  readonly jitterSeconds: number;
  /** Several packets agree with the estimate, so it is safe to step or lock on. */
  readonly confirmed: boolean;
}

export interface Steering {
  readonly frequency: SecondsPerSecond;
  /** Ask again after this long if no packet comes first; otherwise a slew would overshoot. */
  readonly holdSeconds: number;
  /** While the clock is locked, measurements may wait this long and then come together. By default none waits. */
  readonly restSeconds?: number;
}

export interface ServoStart {
  /** The correction in force now. */
  readonly frequency: SecondsPerSecond;
  /** The largest correction allowed, of either sign. */
  readonly maxFrequency: SecondsPerSecond;
  /** The oscillator's skew as an earlier run learned it. It may be stale or wrong. */
  readonly savedSkew?: SecondsPerSecond | undefined;
}

/** How long one direction's packets take above the path's floor, in the terms of a scenario file. */
export interface DelayNoise {
  /** The standard deviation of the Gaussian part. */
  readonly normalSeconds: number;
  /** The mean of the exponential wait that every packet has. */
  readonly exponentialSeconds: number;
  /** A further exponential wait, and the chance of meeting it. */
  readonly queueMeanSeconds: number;
  readonly queueChance: number;
  /** How long the latest packets waited above the floor, oldest first. The figures above only summarise these. */
  readonly recentWaitsSeconds?: readonly number[];
}

/** The one-way delays of one direction's latest packets, with the estimated offset taken out. */
export interface DirectionDelays {
  /** Its packets have stopped reaching the floor, so they say little about the time. */
  readonly congested: boolean;
  readonly minSeconds: number;
  readonly p10Seconds: number;
  readonly medianSeconds: number;
  readonly p90Seconds: number;
  readonly maxSeconds: number;
}

export interface PathDelays {
  readonly down: DirectionDelays;
  /** Under peer delay, half of each exchange's round trip. */
  readonly up: DirectionDelays;
}

/** What a servo has learned of its path and its oscillator. */
export interface LearnedNoise {
  readonly down: DelayNoise;
  /** Under peer delay, the half of the exchange that travels against the Syncs. */
  readonly up: DelayNoise;
  /** The standard deviation of the skew's random walk after one second. */
  readonly wander: SecondsPerSecond;
  /** The same for the skew's rate of change, in 1/s. */
  readonly rateWander: number;
}

/** Estimates the clock's error and proposes corrections. It never touches the clock. All times are monotonic. */
export interface Servo {
  observe(measurement: Measurement): void;
  /** The belief at `atSeconds`, which may lie in the future; undefined until the offset is observable. */
  estimate(atSeconds: number): Estimate | undefined;
  steer(atSeconds: number): Steering;
  /** The correction really in force from `atSeconds` on. */
  frequencyApplied(atSeconds: number, frequency: SecondsPerSecond): void;
  /** The clock was moved by `stepSeconds`. No later measurement holds a timestamp from before the step. */
  stepApplied(atSeconds: number, stepSeconds: number): void;
  /** The master or the path is another one: forget offset, delay and packet noise, keep the frequency. */
  restart(): void;
  /** One standard deviation of the master's own error against the grandmaster; 0 if it reports none. */
  setUpstreamUncertainty?(seconds: number): void;
  /** Undefined until something has been learned. */
  noise?(): LearnedNoise | undefined;
  /** Undefined until both directions have been measured. */
  delays?(): PathDelays | undefined;
}
