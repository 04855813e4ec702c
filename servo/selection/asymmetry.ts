import type { Source } from '../source/source.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';

const MEMORY_SECONDS = 1000;
/** A difference this many deviations from the mean shows that the route, or the time itself, has changed. */
const CHANGE_DEVIATIONS = 6;
/** A forecast may move the offset by at most this many of the path's own deviations. */
const FORECAST_DEVIATIONS = 3;
/** A forecast knows only the wander that it has seen, and the temperature may have changed since. */
const UNSEEN_SKEW: SecondsPerSecond = 2e-7;
const LONGEST_STEP_SECONDS = 1;
const LEAST_DEVIATION_SECONDS = 1e-9;

interface Miss {
  /** This path's offset, without the asymmetry as it is known, minus the better path's. */
  readonly seconds: number;
  readonly deviationSeconds: number;
  readonly ownDeviationSeconds: number;
}

/** How far a path's offset lies from that of a better path to the same grandmaster. It corrects the path's source. */
export class Asymmetry {
  /** Undefined until it has been measured. */
  seconds: number | undefined;
  private weight = 0;
  private atSeconds = Number.NEGATIVE_INFINITY;
  /** The distance between the origins changes if the better source, once closed, misses a step of the clock. */
  private better: { readonly source: Source; readonly apartNs: bigint; readonly atSeconds: number } | undefined;

  /** Both are being measured. */
  compare(own: Source, better: Source, nowSeconds: number): void {
    const miss = this.missOf(own, better, nowSeconds, 0);
    if (miss) this.learn(miss, nowSeconds);
    this.better = { source: better, apartNs: own.origin.ns - better.origin.ns, atSeconds: nowSeconds };
    own.asymmetrySeconds = this.seconds ?? 0;
  }

  /**
   * The better path has failed. For some minutes its forecast is still surer than this path's estimate, so the two are
   * weighed by their variances, and the asymmetry goes on being learned.
   */
  bridge(own: Source, nowSeconds: number): void {
    const { better } = this;
    if (better === undefined) return;
    const isInStep = own.origin.ns - better.source.origin.ns === better.apartNs;
    const miss = isInStep ? this.missOf(own, better.source, nowSeconds, nowSeconds - better.atSeconds) : undefined;
    if (miss === undefined || Math.abs(miss.seconds) > CHANGE_DEVIATIONS * miss.deviationSeconds) {
      this.better = undefined;
      own.asymmetrySeconds = this.seconds ?? 0;
      return;
    }
    const share = (miss.ownDeviationSeconds / miss.deviationSeconds) ** 2;
    const limitSeconds = FORECAST_DEVIATIONS * miss.ownDeviationSeconds;
    own.asymmetrySeconds = (this.seconds ?? 0) + clamp(share * miss.seconds, -limitSeconds, limitSeconds);
    this.learn(miss, nowSeconds);
  }

  private missOf(own: Source, better: Source, nowSeconds: number, ageSeconds: number): Miss | undefined {
    const [estimate, reference, limits] = [
      own.estimate(nowSeconds),
      better.estimate(nowSeconds),
      own.limits(nowSeconds),
    ];
    if (!(estimate && reference && limits)) return undefined;
    // The two show different times, as while one has yet to notice a jump, and no asymmetry explains that.
    const slackSeconds = own.upstream?.errorBoundSeconds ?? 0;
    const { offsetSeconds } = reference;
    if (Math.abs(offsetSeconds - clamp(offsetSeconds, limits.leastSeconds, limits.mostSeconds)) > slackSeconds)
      return undefined;
    const ownDeviationSeconds = Math.max(estimate.uncertaintySeconds, LEAST_DEVIATION_SECONDS);
    return {
      seconds: estimate.offsetSeconds + own.asymmetrySeconds - (this.seconds ?? 0) - offsetSeconds,
      deviationSeconds: Math.hypot(ownDeviationSeconds, reference.uncertaintySeconds, UNSEEN_SKEW * ageSeconds),
      ownDeviationSeconds,
    };
  }

  private learn({ seconds, deviationSeconds }: Miss, nowSeconds: number): void {
    const stepSeconds = Math.min(nowSeconds - this.atSeconds, LONGEST_STEP_SECONDS);
    if (stepSeconds <= 0) return;
    this.atSeconds = nowSeconds;
    const kept = Math.abs(seconds) > CHANGE_DEVIATIONS * deviationSeconds ? 0.5 : 1 - stepSeconds / MEMORY_SECONDS;
    const weight = stepSeconds / deviationSeconds ** 2;
    this.weight = kept * this.weight + weight;
    this.seconds = (this.seconds ?? 0) + (seconds * weight) / this.weight;
  }
}
