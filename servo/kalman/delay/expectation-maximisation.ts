import { clamp } from '../../units.ts';
import { normalDensity } from '../statistics.ts';
import { type Component, likelihoodOf } from './component.ts';
import type { Bin } from './residual-log.ts';

/** While it is fitted, a component's weight counts residuals, and its variance includes the prediction's. */
export interface Part extends Component {
  /** Counts as one more residual, so that a component cannot shrink onto a single one. */
  readonly priorVariance: number;
}

export interface Fit {
  readonly components: readonly Part[];
  readonly earlyCount: number;
  readonly lateCount: number;
}

/** The residuals, and the outliers' density at each. */
export interface Problem {
  readonly bins: readonly Bin[];
  readonly outliers: readonly number[];
  readonly medianSeconds: number;
  readonly leastVariance: number;
}

/** Each component's weighted density at each bin, and their sums with the outliers'. */
export interface Densities {
  readonly rows: readonly (readonly number[])[];
  readonly totals: readonly number[];
}

/** A smaller component would only memorise outliers. */
const LEAST_COMPONENT_COUNT = 2.5;
/** Outliers are expected even before any is seen, and late ones more than early ones. */
const PRIOR_EARLY_COUNT = 0.1;
const PRIOR_LATE_COUNT = 1;

export function densityRow(bins: readonly Bin[], component: Component): number[] {
  const { weight, mean, variance, waitSeconds } = component;
  if (waitSeconds > 0) return bins.map((bin) => weight * likelihoodOf(component, bin.mean, 0).density);
  const peak = weight * normalDensity(0, variance);
  return bins.map((bin) => {
    const exponent = ((bin.mean - mean) ** 2 + bin.variance) / (2 * variance);
    return exponent < 30 ? peak * Math.exp(-exponent) : 0;
  });
}

export function densitiesOf({ bins, outliers, medianSeconds }: Problem, fit: Fit): Densities {
  const rows = fit.components.map((component) => densityRow(bins, component));
  const totals = bins.map(({ mean }, index) => {
    let total = (outliers[index] as number) * (mean < medianSeconds ? fit.earlyCount : fit.lateCount);
    for (const row of rows) total += row[index] as number;
    return total;
  });
  return { rows, totals };
}

export function logLikelihood(bins: readonly Bin[], totals: readonly number[]): number {
  return bins.reduce((sum, { weight }, index) => sum + weight * Math.log(totals[index] as number), 0);
}

/** One iteration of expectation maximisation. */
export function maximise(problem: Problem, fit: Fit): Fit {
  const { bins, outliers, medianSeconds, leastVariance } = problem;
  const { rows, totals } = densitiesOf(problem, fit);
  const moved = fit.components.map((part, row): Part => {
    const { mean, priorVariance } = part;
    if (part.waitSeconds > 0) return refineEdge(problem, part, totals);
    const densities = rows[row] as number[];
    let [weight, sum, squares] = [0, 0, 0];
    for (let index = 0; index < bins.length; index++) {
      const bin = bins[index] as Bin;
      const share = (bin.weight * (densities[index] as number)) / (totals[index] as number);
      weight += share;
      sum += share * (bin.mean - mean);
      squares += share * ((bin.mean - mean) ** 2 + bin.variance);
    }
    const variance = (squares - (sum * sum) / weight + priorVariance) / (weight + 1);
    return {
      weight,
      mean: mean + sum / weight,
      variance: Math.max(variance, leastVariance),
      waitSeconds: 0,
      priorVariance,
    };
  });
  let [earlyCount, lateCount] = [PRIOR_EARLY_COUNT, PRIOR_LATE_COUNT];
  bins.forEach(({ weight, mean }, index) => {
    const share = (weight * (outliers[index] as number)) / (totals[index] as number);
    if (mean < medianSeconds) earlyCount += share * fit.earlyCount;
    else lateCount += share * fit.lateCount;
  });
  const components = moved.filter(({ weight }) => weight >= LEAST_COMPONENT_COUNT).sort((a, b) => a.mean - b.mean);
  return components.length > 0 ? { components, earlyCount, lateCount } : fit;
}

/**
 * Expectation maximisation would move a hard edge only by a sliver at a time, so its place and its Gaussian jitter
 * each take one
 * step of Fisher scoring. By the heat equation, a density's derivative by the variance is half its curvature.
 */
function refineEdge({ bins, leastVariance }: Problem, part: Part, totals: readonly number[]): Part {
  const { mean, variance } = part;
  let [weight, sum, placeScore, placeInformation, jitterScore, jitterInformation] = [0, 0, 0, 1 / variance, 0, 1];
  bins.forEach((bin, index) => {
    const { density, slope, curvature } = likelihoodOf(part, bin.mean, 0);
    const scale = part.weight / (totals[index] as number);
    const place = -scale * slope;
    const jitter = (scale * variance * curvature) / 2;
    weight += bin.weight * scale * density;
    sum += bin.weight * scale * density * bin.mean;
    placeScore += bin.weight * place;
    placeInformation += bin.weight * place ** 2;
    jitterScore += bin.weight * jitter;
    jitterInformation += bin.weight * jitter ** 2;
  });
  const movedMean = mean + clamp(placeScore / placeInformation, -Math.sqrt(variance), Math.sqrt(variance));
  return {
    ...part,
    weight,
    mean: movedMean,
    variance: Math.max(
      variance * Math.exp(clamp(jitterScore / jitterInformation, -1.5, 1.5)),
      leastVariance,
      2 * (part.waitSeconds / weight) ** 2,
    ),
    waitSeconds: Math.max(sum / weight - movedMean, Math.sqrt(variance) / 10),
  };
}
