import { collapse, LEAST_NOISE_SECONDS } from '../statistics.ts';
import {
  type Densities,
  densitiesOf,
  densityRow,
  type Fit,
  logLikelihood,
  maximise,
  type Part,
} from './expectation-maximisation.ts';
import { type Mixture, outlierDensity } from './mixture.ts';
import type { Bin, Histogram } from './residual-log.ts';

/** The quantiles at which the first components meet. They crowd at the fast edge, which tells the time. */
const BAND_ENDS = [0.006, 0.02, 0.05, 0.1, 0.18, 0.28, 0.4, 0.52, 0.64, 0.76, 0.86, 0.94, 0.985];
const LEAST_BAND_COUNT = 4;
/** Each fit starts close to its answer, so a few iterations do. */
const FIRST_ITERATIONS = 6;
const ITERATIONS_PER_MERGE = 3;
const EDGE_ITERATIONS = 8;
/** Of ln(count), for each component. The criterion's own 1.5 picks the true size, but a richer fit predicts better. */
const PENALTY_SHARE = 0.6;
/** How much of the prediction's variance is left in a component, since nothing narrower can be resolved. */
const UNRESOLVED_SHARE = 0.2;

/**
 * Fits a Gaussian mixture by expectation maximisation. It starts with one component for each band of quantiles, merges
 * neighbours one pair at a time, and keeps the size with the best Bayesian information criterion. Then it tries a hard
 * edge in place of the fastest components. It yields between its steps, so that it never holds up a packet.
 */
export function* fitMixture(histogram: Histogram): Generator<void, Mixture> {
  const { bins, count, predictionVariance, jitterSeconds } = histogram;
  const leastVariance = predictionVariance + LEAST_NOISE_SECONDS ** 2;
  const shape = { medianSeconds: medianOf(histogram), jitterSeconds };
  const outliers = bins.map(({ mean }) => outlierDensity(shape, { missSeconds: mean, variance: predictionVariance }));
  const problem = { bins, outliers, medianSeconds: shape.medianSeconds, leastVariance };
  const penalty = PENALTY_SHARE * Math.log(count);
  let fit: Fit = { components: bandsOf(histogram, leastVariance), earlyCount: 1, lateCount: 1 };
  let best = { fit, score: Number.NEGATIVE_INFINITY };
  for (let iterations = FIRST_ITERATIONS; ; iterations = ITERATIONS_PER_MERGE) {
    for (let iteration = 0; iteration < iterations; iteration++) fit = maximise(problem, fit);
    const table = densitiesOf(problem, fit);
    const score = logLikelihood(bins, table.totals) - penalty * fit.components.length;
    if (score > best.score) best = { fit, score };
    if (fit.components.length === 1 || score < best.score - 3 * penalty) break;
    fit = { ...fit, components: withBestMerge(bins, fit.components, table) };
    yield;
  }
  const gaussians = best.fit;
  for (let joined = 1; joined <= gaussians.components.length; joined++) {
    fit = { ...gaussians, components: withEdge(gaussians.components, joined) };
    for (let iteration = 0; iteration < EDGE_ITERATIONS; iteration++) fit = maximise(problem, fit);
    const score = logLikelihood(bins, densitiesOf(problem, fit).totals) - penalty * (fit.components.length + 1 / 3);
    if (score > best.score) best = { fit, score };
    yield;
  }
  const { components, earlyCount, lateCount } = best.fit;
  const total = components.reduce((sum, { weight }) => sum + weight, earlyCount + lateCount);
  return {
    ...shape,
    components: components.map(({ weight, mean, variance, waitSeconds }) => ({
      weight: weight / total,
      mean,
      waitSeconds,
      // The mean and the width are themselves estimates from `weight` residuals.
      variance: variance * (1 + 2 / weight) - (1 - UNRESOLVED_SHARE) * predictionVariance,
    })),
    earlyWeight: earlyCount / total,
    lateWeight: lateCount / total,
  };
}

function medianOf({ bins, count }: Histogram): number {
  let below = 0;
  for (const { weight, mean } of bins) {
    below += weight;
    if (2 * below >= count) return mean;
  }
  return 0;
}

function bandsOf({ bins, count }: Histogram, leastVariance: number): Part[] {
  const bands: Bin[][] = [[]];
  let [bandStart, rank] = [0, 0];
  for (const bin of bins) {
    const isPastEnd = BAND_ENDS.some((share) => bandStart < share * count && share * count <= rank);
    if (isPastEnd && Math.min(rank - bandStart, count - rank) >= LEAST_BAND_COUNT) {
      bands.push([]);
      bandStart = rank;
    }
    bands.at(-1)?.push(bin);
    rank += bin.weight;
  }
  // Twice a band's own width makes neighbours overlap, so that they can trade residuals.
  return bands.map(collapse).map(({ weight, mean, variance }) => {
    const widened = 4 * variance + leastVariance;
    return { weight, mean, variance: widened, waitSeconds: 0, priorVariance: widened };
  });
}

/** Merges the two neighbours whose merger loses the least likelihood. */
function withBestMerge(bins: readonly Bin[], components: readonly Part[], table: Densities): Part[] {
  const options = components.slice(1).map((upper, index) => {
    const lower = components[index] as Part;
    const merged = {
      ...collapse([lower, upper]),
      waitSeconds: 0,
      priorVariance: Math.min(lower.priorVariance, upper.priorVariance),
    };
    const [lowerRow, upperRow] = [table.rows[index], table.rows[index + 1]] as [number[], number[]];
    const totals = densityRow(bins, merged).map((density, bin) => {
      const total = table.totals[bin] as number;
      return density + Math.max(total - (lowerRow[bin] as number) - (upperRow[bin] as number), 1e-12 * total);
    });
    return { index, merged, score: logLikelihood(bins, totals) };
  });
  const { index, merged } = options.reduce((best, option) => (option.score > best.score ? option : best));
  return components.toSpliced(index, 2, merged);
}

/** Replaces the fastest few components by one with an exponential wait, which starts where the first of them does. */
function withEdge(components: readonly Part[], joined: number): Part[] {
  const first = components[0] as Part;
  const { weight, mean } = collapse(components.slice(0, joined));
  const edgeSeconds = first.mean - Math.sqrt(first.variance);
  const edge = { ...first, weight, mean: edgeSeconds, variance: first.variance / 2, waitSeconds: mean - edgeSeconds };
  return [edge, ...components.slice(joined)];
}
