import type { SecondsPerSecond } from './units.ts';

/** The second added to (1) or taken from (-1) the end of the current UTC day. */
export type Leap = -1 | 0 | 1;

/** The clock being kept. It reads UTC, whatever timescale the network uses. */
export interface Clock {
  /** Nanoseconds since 1970. */
  nowNs(): bigint;
  /** The frequency correction in force. */
  frequency(): SecondsPerSecond;
  /** Replaces the frequency correction and returns what was really applied, after limits and rounding. */
  setFrequency(frequency: SecondsPerSecond): SecondsPerSecond;
  step(deltaNs: bigint): void;
  /** Makes the clock leap by itself at the next UTC midnight; 0 cancels. A clock without this is stepped instead. */
  armLeap?(leap: Leap): void;
  /** A step to before this date is refused. */
  readonly earliestDateNs?: bigint | undefined;
}

export interface Timer {
  cancel(): void;
}

/** Monotonic time: steps of the clock do not move it. A slew may stretch it, as it does on Linux. */
export interface Timers {
  nowSeconds(): number;
  after(delaySeconds: number, callback: () => void): Timer;
}
