import type { Residual } from '../../packet.ts';
import { LEAST_NOISE_SECONDS, shortestInterval, type WeightedGaussian } from '../statistics.ts';
import { TUNING } from '../tuning.ts';

/** Residuals that lie so close together that a fit can take them as one. Its weight is their number. */
export type Bin = WeightedGaussian;

/** One direction's residuals, reduced to what a fit needs. */
export interface Histogram {
  /** In rising order. The extremes, which matter most, have a bin each. */
  readonly bins: readonly Bin[];
  readonly count: number;
  /** The part of the residuals' scatter that came from the filter's predictions and not from the path. */
  readonly predictionVariance: number;
  /** The shortest interval that holds half of the latest residuals. */
  readonly jitterSeconds: number;
}

interface Entry extends Residual {
  readonly atSeconds: number;
}

/** Over an hour at one packet a second, so that a rare fast mode is remembered. */
const KEPT_RESIDUALS = 4096;
const DROPPED_AT_ONCE = 128;
const JITTER_RESIDUALS = 256;
/** A residual against a prediction this many times vaguer than usual says more of the filter than of the path. */
const VAGUE_VARIANCE_RATIO = 6;
/** A bin holds at most this share of all residuals, and this share of those between it and the nearer extreme. */
const LARGEST_BIN_SHARE = 1 / 24;
const TAIL_BIN_SHARE = 1 / 3;
/** A bin whose halves differ this much in width straddles the gap between two modes. */
const UNEVEN_RATIO = 5;

/** The recent residuals of one direction, from which its delay distribution is learned. */
export class ResidualLog {
  private entries: Entry[] = [];

  get count(): number {
    return this.entries.length;
  }

  add(atSeconds: number, { missSeconds, variance }: Residual): void {
    if (this.entries.push({ atSeconds, missSeconds, variance }) > KEPT_RESIDUALS) {
      this.entries.splice(0, DROPPED_AT_ONCE);
    }
  }

  countBefore(atSeconds: number): number {
    return this.entries.findLastIndex((entry) => entry.atSeconds < atSeconds) + 1;
  }

  keepFirst(count: number): void {
    this.entries.length = count;
  }

  /** Drops residuals far faster than any of late, if several such were due by now. Returns whether it did. */
  forgetStaleFloor(jitterSeconds: number, mostCount: number): boolean {
    const { entries } = this;
    const older = this.countBefore((entries.at(-1)?.atSeconds ?? 0) - TUNING.staleFloorSeconds);
    const limitSeconds =
      entries.slice(older).reduce((least, { missSeconds }) => Math.min(least, missSeconds), Number.POSITIVE_INFINITY) -
      2 * jitterSeconds;
    const kept = entries.filter(({ missSeconds }) => missSeconds >= limitSeconds);
    const dueCount = ((entries.length - kept.length) * (entries.length - older)) / older;
    if (!(dueCount > 2 && kept.length > older / 2 && entries.length - kept.length <= mostCount)) return false;
    this.entries = kept;
    return true;
  }

  /** Oldest first. */
  missesSeconds(count: number): number[] {
    return this.entries.slice(-count).map(({ missSeconds }) => missSeconds);
  }

  /** Of the first `count` residuals. */
  histogram(count = this.count): Histogram {
    const entries = this.entries.slice(0, count);
    const predictionVariance = Float64Array.from(entries.map(({ variance }) => variance)).sort()[count >> 1] as number;
    const missesSeconds = entries
      .filter(({ variance }) => variance <= VAGUE_VARIANCE_RATIO * predictionVariance)
      .map(({ missSeconds }) => missSeconds);
    const latest = missesSeconds.slice(-JITTER_RESIDUALS);
    const sorted = Float64Array.from(missesSeconds).sort();
    return {
      bins: binsOf(sorted, 0, sorted.length),
      count: sorted.length,
      predictionVariance,
      jitterSeconds: LEAST_NOISE_SECONDS + shortestInterval(latest, (latest.length >> 1) + 1).widthSeconds,
    };
  }
}

function binsOf(sorted: Float64Array, from: number, to: number): Bin[] {
  const count = to - from;
  const middle = (from + to) >> 1;
  const [lowest, centre, highest] = [sorted[from], sorted[middle], sorted[to - 1]] as [number, number, number];
  const mostCount = Math.min(LARGEST_BIN_SHARE * sorted.length, TAIL_BIN_SHARE * Math.min(from, sorted.length - to));
  const isEven = UNEVEN_RATIO * Math.min(centre - lowest, highest - centre) >= highest - lowest || count < 4;
  if (count > 1 && !(count <= mostCount && isEven)) {
    return [...binsOf(sorted, from, middle), ...binsOf(sorted, middle, to)];
  }
  const values = sorted.subarray(from, to);
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  return [{ weight: count, mean, variance: values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / count }];
}
