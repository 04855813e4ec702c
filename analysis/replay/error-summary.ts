import { median } from '../../servo/median.ts';
import { Random } from '../../simulator/random.ts';

/** Beyond this many errors, the quantiles come from a reservoir sample of them. */
const KEPT_ERRORS = 20_000;

/** Each is taken about the errors' own centre, because a constant error cannot be told from path delay. */
export interface ErrorFigures {
  readonly rmsSeconds: number;
  readonly medianSeconds: number;
  readonly percentile95Seconds: number;
}

export class ErrorSummary {
  count = 0;
  private meanSeconds = 0;
  private squareSum = 0;
  private readonly kept: number[] = [];
  private random: Random | undefined;

  get rmsSeconds(): number {
    return Math.sqrt(this.squareSum / this.count);
  }

  add(errorSeconds: number): void {
    const deviationSeconds = errorSeconds - this.meanSeconds;
    this.meanSeconds += deviationSeconds / ++this.count;
    this.squareSum += deviationSeconds * (errorSeconds - this.meanSeconds);
    if (this.count <= KEPT_ERRORS) {
      this.kept.push(errorSeconds);
      return;
    }
    this.random ??= Random.fromSeed(1);
    const slot = Math.floor(this.random.uniform() * this.count);
    if (slot < KEPT_ERRORS) this.kept[slot] = errorSeconds;
  }

  figures(): ErrorFigures {
    const centreSeconds = median(this.kept);
    const sizes = Float64Array.from(this.kept, (errorSeconds) => Math.abs(errorSeconds - centreSeconds)).sort();
    const quantile = (share: number): number => sizes[Math.floor(share * sizes.length)] ?? Number.NaN;
    return { rmsSeconds: this.rmsSeconds, medianSeconds: quantile(0.5), percentile95Seconds: quantile(0.95) };
  }
}
