import type { Reading } from './reading.ts';

const MEMORY_SECONDS = 1000;
/** A difference this many deviations from the mean shows that the route has changed. */
const CHANGE_DEVIATIONS = 6;
const LONGEST_STEP_SECONDS = 1;

/** How far a path's offset lies from that of a better path to the same grandmaster. */
export class Asymmetry {
  /** Undefined until it has been measured. */
  seconds: number | undefined;
  private weight = 0;
  private atSeconds = Number.NEGATIVE_INFINITY;

  /** `own` has the asymmetry as known so far taken out. */
  compare(own: Reading, better: Reading, nowSeconds: number): void {
    // The two show different times, as while one has yet to notice a jump, and no asymmetry explains that.
    if (better.offsetSeconds < own.leastSeconds || better.offsetSeconds > own.mostSeconds) return;
    const stepSeconds = Math.min(nowSeconds - this.atSeconds, LONGEST_STEP_SECONDS);
    if (stepSeconds <= 0) return;
    this.atSeconds = nowSeconds;
    const missSeconds = own.offsetSeconds - better.offsetSeconds;
    const deviationSeconds = Math.max(Math.hypot(own.uncertaintySeconds, better.uncertaintySeconds), 1e-9);
    const kept = Math.abs(missSeconds) > CHANGE_DEVIATIONS * deviationSeconds ? 0.5 : 1 - stepSeconds / MEMORY_SECONDS;
    const weight = stepSeconds / deviationSeconds ** 2;
    this.weight = kept * this.weight + weight;
    this.seconds = (this.seconds ?? 0) + (missSeconds * weight) / this.weight;
  }
}
