import type { Clock, Timer, Timers } from '../host.ts';
import { type SecondsPerSecond, toSeconds } from '../units.ts';

/** A smaller correction stretches time by so little that the filter takes it up as skew. */
const LEAST_SLEW: SecondsPerSecond = 1e-3;

/**
 * Time as the bare oscillator counts it. Linux slews CLOCK_MONOTONIC with the system clock, so a 5% slew that is timed
 * by it moves the clock 5% less than planned. A virtual clock leaves the timers alone. Either way the clock itself runs
 * at (1 + frequency) times the oscillator's rate, which tells the two cases apart.
 */
export class OscillatorTime implements Timers {
  private readonly timers: Timers;
  private readonly clock: Clock;
  /** What the timers have gained in slews that have ended. */
  private gainedSeconds = 0;
  private slew: { readonly frequency: SecondsPerSecond; readonly fromSeconds: number; fromNs: bigint } | undefined;

  constructor(timers: Timers, clock: Clock) {
    this.timers = timers;
    this.clock = clock;
  }

  nowSeconds(): number {
    const timerSeconds = this.timers.nowSeconds();
    return timerSeconds - this.gainedSeconds - this.gainedInSlewSeconds(timerSeconds);
  }

  after(delaySeconds: number, callback: () => void): Timer {
    return this.timers.after(delaySeconds, callback);
  }

  frequencyApplied(frequency: SecondsPerSecond): void {
    const isSlew = Math.abs(frequency) > LEAST_SLEW;
    if (!(isSlew || this.slew)) return;
    const fromSeconds = this.timers.nowSeconds();
    this.gainedSeconds += this.gainedInSlewSeconds(fromSeconds);
    this.slew = isSlew ? { frequency, fromSeconds, fromNs: this.clock.nowNs() } : undefined;
  }

  clockStepped(deltaNs: bigint): void {
    if (this.slew) this.slew.fromNs += deltaNs;
  }

  private gainedInSlewSeconds(timerSeconds: number): number {
    if (!this.slew) return 0;
    const { frequency, fromSeconds, fromNs } = this.slew;
    const timedSeconds = timerSeconds - fromSeconds;
    const gainedSeconds = timedSeconds - toSeconds(this.clock.nowNs() - fromNs) / (1 + frequency);
    // The timers are either slewed or not, and choosing the nearer case keeps the oscillator's own error out.
    const fullSeconds = (timedSeconds * frequency) / (1 + frequency);
    return Math.abs(gainedSeconds - fullSeconds) < Math.abs(gainedSeconds) ? fullSeconds : 0;
  }
}
