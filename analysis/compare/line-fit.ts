import { type Covariance, TwoStateFilter } from '../../servo/baselines/two-state-filter.ts';
import { median } from '../../servo/median.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import { observeOffset, processNoise, type Wander } from '../filter/offset-filter.ts';

/** One clock's arrival timestamp of a broadcast minus another's. */
export interface Difference {
  readonly atSeconds: number;
  readonly seconds: number;
}

/** The line at the last broadcast. */
export interface LineFit {
  readonly offsetSeconds: number;
  readonly skew: SecondsPerSecond;
  readonly covariance: Covariance;
  /** Broadcasts since the start, or since either clock jumped. */
  readonly broadcasts: number;
  /** Scatter of one difference. */
  readonly jitterSeconds: number;
  readonly intervalSeconds: number;
  readonly wander: Wander;
}

export const FEWEST_BROADCASTS = 8;
const SKEW_PRIOR: SecondsPerSecond = 500e-6;
const OUTLIER_SIGMAS = 4;
/** This many outliers in a row mean that a clock has jumped. */
const OUTLIERS_OF_A_JUMP = 4;
/** A model with wander is chosen only if its log-likelihood beats a straight line's by this much (as in AIC). */
const WANDER_PENALTY = 1;
const MAD_TO_SIGMA = 1.4826;
const FINEST_JITTER_SECONDS = 1e-9;
const LONGEST_FORECAST = 1_000_000;

/**
 * Fits a Kalman filter to differences in order of time, as Ubolkosold, Knedlik and Loffeld propose in "Clock
 * Synchronization Protocol for Distributed Satellite Networks". They fit one straight line, but real clocks wander, so
 * this fit uses the process noise that has the maximum likelihood.
 */
export function fitLine(differences: readonly Difference[]): LineFit {
  const jitterSeconds = jitterOf(differences);
  const intervalSeconds = median(
    differences.slice(1).map(({ atSeconds }, index) => atSeconds - (differences[index]?.atSeconds ?? 0)),
  );
  const variances = Array.from({ length: 25 }, (_, step) => jitterSeconds ** 2 * 10 ** (1 - step / 2));
  const wanders = variances.flatMap((variance): Wander[] => [
    { offset: variance / intervalSeconds, skew: 0 },
    { offset: 0, skew: variance / intervalSeconds ** 3 },
  ]);
  const straight = runFilter(differences, jitterSeconds, { offset: 0, skew: 0 });
  const { filter, broadcasts, wander } = wanders
    .map((each) => runFilter(differences, jitterSeconds, each))
    .reduce((best, run) => (run.cost < best.cost ? run : best), { ...straight, cost: straight.cost - WANDER_PENALTY });
  const { offsetSeconds, skew, covariance } = filter;
  return { offsetSeconds, skew, covariance, broadcasts, jitterSeconds, intervalSeconds, wander };
}

/** Further broadcasts until the offset's standard deviation is `precisionSeconds`; undefined if it never will be. */
export function broadcastsNeeded(fit: LineFit, precisionSeconds: number): number | undefined {
  const filter = new TwoStateFilter(0, 0, fit.covariance);
  const noise = processNoise(fit.wander, fit.intervalSeconds);
  for (let count = 0; count < LONGEST_FORECAST; count++) {
    if (filter.covariance.offset <= precisionSeconds ** 2) return count;
    filter.predict(fit.intervalSeconds, noise);
    observeOffset(filter, 0, fit.jitterSeconds ** 2);
  }
  return undefined;
}

interface Run {
  readonly filter: TwoStateFilter;
  readonly broadcasts: number;
  readonly wander: Wander;
  /** Minus the log-likelihood. */
  readonly cost: number;
}

function runFilter(differences: readonly Difference[], jitterSeconds: number, wander: Wander): Run {
  const variance = jitterSeconds ** 2;
  const startAt = (seconds = 0): TwoStateFilter =>
    new TwoStateFilter(seconds, 0, { offset: variance, cross: 0, skew: SKEW_PRIOR ** 2 });
  let filter = startAt(differences[0]?.seconds);
  let [broadcasts, outliers, cost] = [1, 0, 0];
  for (const [index, { atSeconds, seconds }] of differences.slice(1).entries()) {
    const elapsedSeconds = atSeconds - (differences[index]?.atSeconds ?? 0);
    filter.predict(elapsedSeconds, processNoise(wander, elapsedSeconds));
    const innovationVariance = filter.covariance.offset + variance;
    const squaredSigmas = (seconds - filter.offsetSeconds) ** 2 / innovationVariance;
    cost += (Math.log(innovationVariance) + Math.min(squaredSigmas, OUTLIER_SIGMAS ** 2)) / 2;
    broadcasts++;
    outliers = squaredSigmas > OUTLIER_SIGMAS ** 2 ? outliers + 1 : 0;
    if (outliers === 0) observeOffset(filter, seconds, variance);
    if (outliers === OUTLIERS_OF_A_JUMP) [filter, broadcasts, outliers] = [startAt(seconds), 1, 0];
  }
  return { filter, broadcasts, wander, cost };
}

/** Estimates the jitter from second differences, which do not depend on offset or skew. Outliers are left out. */
function jitterOf(differences: readonly Difference[]): number {
  const residuals = differences.flatMap((middle, index) => {
    const [before, after] = [differences[index - 1], differences[index + 1]];
    if (!before || !after) return [];
    const share = (middle.atSeconds - before.atSeconds) / (after.atSeconds - before.atSeconds);
    const residualSeconds = middle.seconds - before.seconds - share * (after.seconds - before.seconds);
    return Math.abs(residualSeconds) / Math.hypot(1, share, 1 - share);
  });
  const limit = OUTLIER_SIGMAS * MAD_TO_SIGMA * median(residuals);
  const inliers = residuals.filter((residual) => residual <= limit);
  return Math.max(Math.hypot(...inliers) / Math.sqrt(inliers.length), FINEST_JITTER_SECONDS);
}
