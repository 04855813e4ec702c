import { collapse, type Gaussian, LEAST_NOISE_SECONDS, type WeightedGaussian } from '../statistics.ts';
import type { DelayDistribution } from './distribution.ts';
import type { Bin, Histogram } from './residual-log.ts';

/** An edge must rest on about this many packets. */
const LEAST_EFFECTIVE_COUNT = 6;
/** Between one bandwidth and the next narrower one. */
const BANDWIDTH_RATIO = 1.6;
/** The trend of the answers is taken over this many of the narrowest bandwidths. */
const TREND_STEPS = 2;
/** Two bandwidths disagree when their answers differ by more than this many deviations. */
const DISAGREEING_DEVIATIONS = 2;
/** Residuals this many deviations below the fastest component are outliers, and no part of the edge. */
const OUTLIER_DEVIATIONS = 4.5;

/**
 * The filter cannot tell a shift of one direction's distribution from an offset. This returns what must be added to
 * its offset so that the two directions' fast edges meet.
 *
 * An edge is a mean with the weights exp(−delay / bandwidth). A narrow bandwidth sees only the fastest packets, and
 * is noisy. A wide one is biased unless the two distributions are alike. The Goldenshluger–Lepski method weighs them:
 * a bandwidth's bias is how far it disagrees with the narrower ones.
 */
export function findAnchor(down: DelayDistribution, back: DelayDistribution, isRoundTrip: boolean): Gaussian {
  const [downEdge, backEdge] = [withoutEarlyOutliers(down), withoutEarlyOutliers(back)];
  // A round trip's edge is the sum of both directions' edges.
  const downShare = isRoundTrip ? 1 : 0.5;
  const narrowest = Math.sqrt(Math.max(downEdge.predictionVariance, backEdge.predictionVariance)) + LEAST_NOISE_SECONDS;
  const answers: Gaussian[] = [];
  let bandwidthSeconds = 20 * Math.max(narrowest, down.mixture.jitterSeconds, back.mixture.jitterSeconds);
  for (; bandwidthSeconds > narrowest; bandwidthSeconds /= BANDWIDTH_RATIO) {
    const [a, b] = [edgeOf(downEdge, bandwidthSeconds), edgeOf(backEdge, bandwidthSeconds)];
    if (answers.length > 0 && Math.min(a.weight, b.weight) < LEAST_EFFECTIVE_COUNT) break;
    answers.push({ mean: downShare * a.mean - b.mean / 2, variance: downShare ** 2 * a.variance + b.variance / 4 });
  }
  const risks = answers.map(({ mean, variance }, index) => {
    const excesses = answers
      .slice(index + 1)
      .map((other) => Math.abs(other.mean - mean) - DISAGREEING_DEVIATIONS * Math.sqrt(other.variance));
    return { mean, variance: variance + Math.max(0, ...excesses) ** 2 + LEAST_NOISE_SECONDS ** 2 };
  });
  const leastRisk = Math.min(...risks.map(({ variance }) => variance));
  const { mean, variance } = collapse(risks.map((risk) => ({ ...risk, weight: (leastRisk / risk.variance) ** 3 })));
  return { mean, variance: variance + remainingBiasSeconds(answers) ** 2 };
}

/** Where one edge is softer than the other, even the narrowest answer is biased, in proportion to its bandwidth. */
function remainingBiasSeconds(answers: readonly Gaussian[]): number {
  const [narrowest, wider] = [answers.at(-1), answers.at(-1 - TREND_STEPS)];
  if (!(narrowest && wider)) return 0;
  const excess = Math.abs(wider.mean - narrowest.mean) - Math.sqrt(narrowest.variance);
  return Math.max(0, excess) / (BANDWIDTH_RATIO ** TREND_STEPS - 1);
}

function withoutEarlyOutliers({ histogram, mixture }: DelayDistribution): Histogram {
  const { bins, predictionVariance } = histogram as Histogram;
  const { mean, variance } = mixture.components[0] as WeightedGaussian;
  const limitSeconds = mean - OUTLIER_DEVIATIONS * Math.sqrt(variance + predictionVariance);
  return { ...(histogram as Histogram), bins: bins.filter((bin) => bin.mean >= limitSeconds) };
}

/** The exponentially tilted mean, with its variance. The weight is the effective number of packets behind it. */
function edgeOf({ bins, predictionVariance }: Histogram, bandwidthSeconds: number): WeightedGaussian {
  const lowestSeconds = (bins[0] as Bin).mean;
  const tilt = (bin: Bin, power: number): Bin => ({
    weight: bin.weight * Math.exp((power * (lowestSeconds - bin.mean)) / bandwidthSeconds),
    mean: bin.mean,
    variance: bin.variance,
  });
  const [once, twice] = [collapse(bins.map((bin) => tilt(bin, 1))), collapse(bins.map((bin) => tilt(bin, 2)))];
  const count = once.weight ** 2 / twice.weight;
  return {
    weight: count,
    // The prediction's own error smears the edge, and so pulls the tilted mean down by this much.
    mean: once.mean + predictionVariance / bandwidthSeconds,
    variance: (twice.variance + (twice.mean - once.mean) ** 2) / count,
  };
}
