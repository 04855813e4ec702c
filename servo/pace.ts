/** Gaps in the running mean. */
const MEMORY = 256;
/** In mean gaps: an outage says little of the usual pace. */
const LONGEST_GAP = 20;

/** The mean time between the measurements of one kind. */
export class Pace {
  meanGapSeconds = Number.NaN;
  lastSeconds: number | undefined;
  private gapCount = 0;

  add(atSeconds: number): void {
    if (this.lastSeconds !== undefined) {
      const meanSeconds = this.meanGapSeconds || 0;
      const gapSeconds = Math.min(atSeconds - this.lastSeconds, LONGEST_GAP * meanSeconds || Number.POSITIVE_INFINITY);
      this.meanGapSeconds = meanSeconds + (gapSeconds - meanSeconds) / Math.min(++this.gapCount, MEMORY);
    }
    this.lastSeconds = atSeconds;
  }
}
