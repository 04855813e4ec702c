import { Matrix } from 'ml-matrix';
import type { SecondsPerSecond } from '../../units.ts';
import { type Belief, SKEW } from '../filter/belief.ts';
import { predict } from '../filter/dynamics.ts';
import { update } from '../filter/observation.ts';
import { collapse, normalDensity, type WeightedGaussian } from '../statistics.ts';

interface Component extends WeightedGaussian {
  readonly isRemembered: boolean;
}

/** Nearly every crystal, a virtual machine's clock, and then anything at all, such as a master that is slewing. */
const UNKNOWN: readonly Component[] = [
  { mean: 0, variance: 60e-6 ** 2, weight: 0.2, isRemembered: false },
  { mean: 0, variance: 1e-3 ** 2, weight: 0.1, isRemembered: false },
  { mean: 0, variance: 1e-2 ** 2, weight: 0.02, isRemembered: false },
];
/** How far a crystal moves with the temperature between two runs. */
const STALE_DEVIATION = 0.5e-6;
const NO_NOISE = { offset: 0, skew: 0, drift: 0, delay: 0, downWander: 0, upWander: 0 };

/** What is known of the skew before any packet. A remembered skew counts only as far as the packets bear it out. */
export class SkewPrior {
  private readonly components: readonly Component[];

  constructor(mean?: SecondsPerSecond, deviation = STALE_DEVIATION) {
    if (mean === undefined || !Number.isFinite(mean + deviation)) {
      this.components = UNKNOWN;
      return;
    }
    const variance = deviation ** 2;
    this.components = [
      { mean, variance, weight: 0.5, isRemembered: true },
      { mean, variance: variance + STALE_DEVIATION ** 2, weight: 0.3, isRemembered: true },
      ...UNKNOWN,
    ];
  }

  /** Whether the remembered skew is nearly sure to be right, given a belief that comes from packets alone. */
  isBorneOutBy(belief: Belief): boolean {
    return (
      this.posterior(belief).reduce((sum, { weight, isRemembered }) => sum + (isRemembered ? weight : 0), 0) > 0.97
    );
  }

  /** Joins this prior to a belief that comes from packets alone, by moment matching. */
  join(belief: Belief): Belief {
    const { mean, variance } = collapse(this.posterior(belief));
    const skew = belief.state.get(0, SKEW);
    const skewVariance = belief.covariance.get(SKEW, SKEW);
    const gain = Math.min(1 - variance / skewVariance, 1 - 1e-6);
    if (!(gain > 0.01)) return belief;
    return update(predict(belief, NO_NOISE, belief), {
      values: new Matrix([[skew + (mean - skew) / gain]]),
      model: new Matrix(belief.state.columns, 1).set(SKEW, 0, 1),
      noise: new Matrix([[skewVariance / gain - skewVariance]]),
    });
  }

  private posterior({ state, covariance }: Belief): Component[] {
    const skew = state.get(0, SKEW);
    const skewVariance = covariance.get(SKEW, SKEW);
    const parts = this.components.map(({ mean, variance, weight, isRemembered }) => {
      const total = variance + skewVariance;
      return {
        mean: skew + ((mean - skew) * skewVariance) / total,
        variance: (variance * skewVariance) / total,
        weight: weight * normalDensity(mean - skew, total),
        isRemembered,
      };
    });
    const sum = parts.reduce((total, { weight }) => total + weight, 0);
    return parts.map((part) => ({ ...part, weight: part.weight / sum }));
  }
}
