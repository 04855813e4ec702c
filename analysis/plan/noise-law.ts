import type { DelayNoise } from '../../servo/servo.ts';

/** One Gaussian of a mixture. */
export interface NoiseComponent {
  readonly weight: number;
  readonly meanSeconds: number;
  readonly deviationSeconds: number;
}

const LADDER_RATIO = 1.6;
/** In means of the exponential: the ladder reaches from the first to the second. */
const LADDER_SPAN = [1e-4, 12] as const;
/** Wide enough that neighbouring rungs blend into a smooth density. */
const RUNG_DEVIATION = 0.6;
/** Gauss-Hermite nodes and weights, for an expectation over a standard normal. */
const QUADRATURE = [
  [-2.85697, 0.011257],
  [-1.35563, 0.222076],
  [0, 0.533333],
  [1.35563, 0.222076],
  [2.85697, 0.011257],
] as const;
/** Timestamps are whole nanoseconds. */
const LEAST_VARIANCE = 1e-18 / 6;

/** The law as a mixture of Gaussians, which stays one when it is blurred. */
export function mixtureOf(noise: DelayNoise): NoiseComponent[] {
  const { exponentialSeconds, normalSeconds, queueMeanSeconds, queueChance } = noise;
  const rungs = [
    ...ladder(1 - queueChance, exponentialSeconds, 0),
    ...ladder(queueChance, exponentialSeconds, queueMeanSeconds),
  ];
  return rungs.map((rung) => ({ ...rung, deviationSeconds: Math.hypot(rung.deviationSeconds, normalSeconds) }));
}

/** The sum of two exponentials with these means, cut into rungs that widen away from the floor. */
function ladder(weight: number, firstMean: number, secondMean: number): NoiseComponent[] {
  const longer = Math.max(firstMean, secondMean);
  // Equal means would divide by zero below.
  const shorter = Math.min(firstMean, secondMean, 0.99 * longer);
  if (weight === 0) return [];
  if (longer === 0) return [{ weight, meanSeconds: 0, deviationSeconds: 0 }];
  const beyond = (x: number): number =>
    x === 0 ? 1 : (longer * Math.exp(-x / longer) - shorter * Math.exp(-x / shorter)) / (longer - shorter);
  const rungs: NoiseComponent[] = [];
  for (let from = 0, to = LADDER_SPAN[0] * longer; from < LADDER_SPAN[1] * longer; from = to, to *= LADDER_RATIO) {
    const share = beyond(from) - beyond(to);
    rungs.push({
      weight: weight * share,
      meanSeconds: (from + to) / 2,
      deviationSeconds: RUNG_DEVIATION * (to - from),
    });
  }
  return rungs;
}

/**
 * The variance of a Gaussian packet that would teach a filter as much as one from this law does. It is 1/J − P, where
 * J is the Fisher information of the law blurred by the filter's own variance P: the surer a filter is, the better it
 * tells a fast packet from a slow one.
 */
export function effectiveVariance(law: readonly NoiseComponent[], filterVariance: number): number {
  const blurred = law.map(({ weight, meanSeconds, deviationSeconds }) => {
    const variance = deviationSeconds ** 2 + filterVariance + LEAST_VARIANCE;
    return { weight, meanSeconds, variance, height: weight / Math.sqrt(variance) };
  });
  const score = (x: number): number => {
    let [density, slope] = [0, 0];
    for (const { meanSeconds, variance, height } of blurred) {
      const part = height * Math.exp(-((x - meanSeconds) ** 2) / (2 * variance));
      density += part;
      slope += (part * (x - meanSeconds)) / variance;
    }
    return density > 0 ? slope / density : 0;
  };
  let information = 0;
  for (const { weight, meanSeconds, variance } of blurred) {
    for (const [node, share] of QUADRATURE)
      information += weight * share * score(meanSeconds + node * Math.sqrt(variance)) ** 2;
  }
  return Math.max(1 / information - filterVariance, LEAST_VARIANCE);
}
