import type { ClockEstimate } from '../servo/discipline/types.ts';

const COVERAGE_DEVIATIONS = 3;

/** One hop's true error once the run has settled. */
export interface HopResult {
  /** The host's, in a topology. */
  readonly name?: string;
  readonly rmsSeconds: number;
  /** The deviation about the mean error. It leaves out the bias from a path's asymmetry, which no node can measure. */
  readonly standardDeviationSeconds: number;
  readonly maxSeconds: number;
  /** When the node first said `locked`; null if it never did. */
  readonly lockSeconds: number | null;
  /** The share of samples within three times the reported uncertainty. */
  readonly coverage: number;
  /** Null if the node reported none. */
  readonly meanUncertaintySeconds: number | null;
}

export class HopScore {
  private count = 0;
  private squareSum = 0;
  private meanSeconds = 0;
  private squaredDeviationSum = 0;
  private maxSeconds = 0;
  private coveredCount = 0;
  private estimateCount = 0;
  private uncertaintySum = 0;

  add(errorSeconds: number, estimate: ClockEstimate | undefined): void {
    this.count++;
    this.squareSum += errorSeconds ** 2;
    // Welford's update loses no digits when the mean is large.
    const fromMeanSeconds = errorSeconds - this.meanSeconds;
    this.meanSeconds += fromMeanSeconds / this.count;
    this.squaredDeviationSum += fromMeanSeconds * (errorSeconds - this.meanSeconds);
    this.maxSeconds = Math.max(this.maxSeconds, Math.abs(errorSeconds));
    if (!estimate) return;
    this.estimateCount++;
    this.uncertaintySum += estimate.uncertaintySeconds;
    if (Math.abs(errorSeconds) <= COVERAGE_DEVIATIONS * estimate.uncertaintySeconds) this.coveredCount++;
  }

  result(lockSeconds: number | undefined): HopResult {
    return {
      rmsSeconds: Math.sqrt(this.squareSum / this.count),
      standardDeviationSeconds: Math.sqrt(this.squaredDeviationSum / this.count),
      maxSeconds: this.maxSeconds,
      lockSeconds: lockSeconds ?? null,
      coverage: this.coveredCount / this.count,
      meanUncertaintySeconds: this.estimateCount > 0 ? this.uncertaintySum / this.estimateCount : null,
    };
  }
}
