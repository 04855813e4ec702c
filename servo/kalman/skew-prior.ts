import { Matrix } from 'ml-matrix';
import type { SecondsPerSecond } from '../units.ts';
import { type Belief, predict, SKEW, STATES } from './filter/dynamics.ts';
import type { Gaussian } from './filter/filter.ts';
import { update } from './filter/observation.ts';
import { normalDensity } from './noise/normal.ts';

interface Component extends Gaussian {
  readonly chance: number;
  readonly isRemembered: boolean;
}

/** Nearly every crystal, and then anything at all, such as a master that is slewing. */
const UNKNOWN: readonly Component[] = [
  { mean: 0, variance: 60e-6 ** 2, chance: 0.2, isRemembered: false },
  { mean: 0, variance: 1e-2 ** 2, chance: 0.02, isRemembered: false },
];
/** How far a crystal moves with the temperature between two runs. */
const STALE_DEVIATION = 0.5e-6;
const NO_NOISE = { offset: 0, skew: 0, drift: 0, delay: 0 };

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
      { mean, variance, chance: 0.5, isRemembered: true },
      { mean, variance: variance + STALE_DEVIATION ** 2, chance: 0.3, isRemembered: true },
      ...UNKNOWN,
    ];
  }

  /** The chance that the remembered skew is right, given a belief that comes from packets alone. */
  rememberedChance(belief: Belief): number {
    return this.posterior(belief).reduce((sum, { chance, isRemembered }) => sum + (isRemembered ? chance : 0), 0);
  }

  /** Joins this prior to a belief that comes from packets alone, by moment matching. */
  join(belief: Belief): Belief {
    const parts = this.posterior(belief);
    const mean = parts.reduce((sum, part) => sum + part.chance * part.mean, 0);
    const variance = parts.reduce((sum, part) => sum + part.chance * (part.variance + (part.mean - mean) ** 2), 0);
    const skew = belief.state.get(0, SKEW);
    const skewVariance = belief.covariance.get(SKEW, SKEW);
    const gain = Math.min(1 - variance / skewVariance, 1 - 1e-6);
    if (!(gain > 0.01)) return belief;
    return update(predict(belief, NO_NOISE, belief), {
      values: new Matrix([[skew + (mean - skew) / gain]]),
      model: new Matrix(STATES, 1).set(SKEW, 0, 1),
      noise: new Matrix([[skewVariance / gain - skewVariance]]),
    });
  }

  private posterior({ state, covariance }: Belief): Component[] {
    const skew = state.get(0, SKEW);
    const skewVariance = covariance.get(SKEW, SKEW);
    const parts = this.components.map(({ mean, variance, chance, isRemembered }) => {
      const total = variance + skewVariance;
      return {
        mean: skew + ((mean - skew) * skewVariance) / total,
        variance: (variance * skewVariance) / total,
        chance: (chance * normalDensity((mean - skew) / Math.sqrt(total))) / Math.sqrt(total),
        isRemembered,
      };
    });
    const sum = parts.reduce((total, { chance }) => total + chance, 0);
    return parts.map((part) => ({ ...part, chance: part.chance / sum }));
  }
}
