import type { Direction } from '../../servo.ts';
import { DIRECTIONS, perDirection, type Residual, type Shift, transitShiftSeconds } from '../packet.ts';

/** A residual that stands for itself and its neighbours in size. */
export interface Representative extends Residual {
  readonly direction: Direction;
  readonly count: number;
}

interface Entry {
  readonly atSeconds: number;
  readonly variance: number;
  missSeconds: number;
}

const KEPT_PER_DIRECTION = 4096;
const DROPPED_AT_ONCE = 128;
/** A representative stands for about this share of the residuals between it and the nearer extreme. */
const GROUP_SHARE = 1 / 5;
const GROUP_WIDTH = 0.3;

/** The recent residuals of each direction, from which the noise is learned. */
export class ResidualLog {
  private entries = perDirection<Entry[]>(() => []);

  add(direction: Direction, atSeconds: number, { missSeconds, variance }: Residual): void {
    const entries = this.entries[direction];
    if (entries.push({ atSeconds, missSeconds, variance }) > KEPT_PER_DIRECTION) entries.splice(0, DROPPED_AT_ONCE);
  }

  dropSince(atSeconds: number): void {
    this.entries = perDirection((direction) => this.entries[direction].filter((entry) => entry.atSeconds < atSeconds));
  }

  /** Restates every residual as if the estimates had been shifted all along. */
  shift(shift: Shift): void {
    for (const direction of DIRECTIONS) {
      const seconds = transitShiftSeconds(shift, direction);
      for (const entry of this.entries[direction]) entry.missSeconds -= seconds;
    }
  }

  /** A few hundred residuals that a fit cannot tell from all of them. The extremes, which matter most, are all kept. */
  condense(): Representative[] {
    return DIRECTIONS.flatMap((direction) => representativesOf(direction, this.entries[direction]));
  }
}

function representativesOf(direction: Direction, entries: readonly Entry[]): Representative[] {
  const sorted = entries.toSorted((a, b) => a.missSeconds - b.missSeconds);
  const missAt = (rank: number): number => (sorted[rank] as Entry).missSeconds;
  const representatives: Representative[] = [];
  for (let rank = 0, half = 0; rank < sorted.length; rank += 2 * half + 1) {
    half = Math.floor((Math.min(rank, sorted.length - rank) * GROUP_SHARE) / 2);
    // A group must not straddle the gap between packets that queued and packets that did not.
    const widestSeconds = GROUP_WIDTH * (missAt(rank) - missAt(rank >> 3));
    while (missAt(rank + 2 * half) - missAt(rank) > widestSeconds) half >>= 1;
    const { missSeconds, variance } = sorted[rank + half] as Entry;
    representatives.push({ direction, missSeconds, variance, count: 2 * half + 1 });
  }
  return representatives;
}
