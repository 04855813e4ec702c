import type { Direction } from '../servo.ts';

/** Gaps in the running mean. */
const MEMORY = 256;
/** In mean gaps: an outage says little of the usual pace. */
const LONGEST_GAP = 20;

/** The mean time between the measurements of one kind. */
class Pace {
  meanGapSeconds = Number.NaN;
  private lastSeconds: number | undefined;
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

/** How often measurements really come from one master, after losses. */
export class Traffic {
  readonly syncs = new Pace();
  readonly delays = new Pace();
  usesPeerDelay = false;

  add(direction: Direction, atSeconds: number): void {
    (direction === 'down' ? this.syncs : this.delays).add(atSeconds);
    if (direction !== 'down') this.usesPeerDelay = direction === 'roundTrip';
  }
}
