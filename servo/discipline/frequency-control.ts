import type { Clock, Timer, Timers } from '../host.ts';
import type { Steering } from '../servo.ts';
import { clamp, MOST_CRYSTAL_SKEW, type SecondsPerSecond } from '../units.ts';

const SHORTEST_HOLD_SECONDS = 1e-3;
const LONGEST_HOLD_SECONDS = 3600;

export interface FrequencyControlOptions {
  readonly clock: Clock;
  readonly timers: Timers;
  readonly savedSkew: SecondsPerSecond | undefined;
  /** The largest correction allowed now; undefined while the clock must be left alone. */
  limit(): SecondsPerSecond | undefined;
  onApplied(frequency: SecondsPerSecond): void;
  /** A steering has been held for as long as it asked. */
  onHeld(): void;
}

/** Sets the clock's frequency: as a servo says, or else to cancel the skew that was last learned. */
export class FrequencyControl {
  frequency: SecondsPerSecond;
  learnedSkew: SecondsPerSecond | undefined;
  private readonly options: FrequencyControlOptions;
  private holdTimer: Timer | undefined;

  constructor(options: FrequencyControlOptions) {
    this.options = options;
    this.frequency = options.clock.frequency();
    this.learnedSkew = Math.abs(options.savedSkew ?? 0) < MOST_CRYSTAL_SKEW ? options.savedSkew : undefined;
  }

  steer({ frequency, holdSeconds }: Steering, skew: SecondsPerSecond): void {
    const { timers, onHeld } = this.options;
    this.learnedSkew = skew;
    this.apply(frequency);
    this.holdTimer?.cancel();
    this.holdTimer = timers.after(clamp(holdSeconds || 0, SHORTEST_HOLD_SECONDS, LONGEST_HOLD_SECONDS), onHeld);
  }

  coast(): void {
    this.holdTimer?.cancel();
    if (this.learnedSkew !== undefined) this.apply(-this.learnedSkew);
  }

  private apply(wanted: SecondsPerSecond): void {
    const limit = this.options.limit();
    if (limit === undefined || !Number.isFinite(wanted) || wanted === this.frequency) return;
    this.frequency = this.options.clock.setFrequency(clamp(wanted, -limit, limit));
    this.options.onApplied(this.frequency);
  }
}
