import type { Residual } from '../../packet.ts';
import { collapse } from '../statistics.ts';
import { addLikelihood, type Component, type Likelihood, likelihoodOf } from './component.ts';
import { type Mixture, outlierDensity } from './mixture.ts';
import type { Bin, Histogram } from './residual-log.ts';

/** The recent weights follow about this many packets. */
const RECENT_PACKETS = 8;
/** The chance for each packet that the path switches between its usual weights and unusual ones. */
const SWITCH_CHANCE = 0.003;
/** The fastest mode is taken to end this many widths above its first component. */
const FASTEST_MODE_WIDTHS = 10;

/**
 * One direction's delay distribution. The modes of a path stay where they are while their shares move within seconds,
 * so the weights are a fixed-share blend of the fitted ones and those of the latest packets.
 */
export class DelayDistribution {
  readonly mixture: Mixture;
  /** What the mixture was fitted to. Undefined if it is a guess. */
  readonly histogram: Histogram | undefined;
  /** The log-likelihood that the recent weights have won over the fitted ones: a measure of how stale the fit is. */
  staleness = 0;
  /** The typical width of a mode: a geometric mean, so that neither one sharp component nor a long tail decides it. */
  readonly widthSeconds: number;
  readonly fastestMode: { readonly endSeconds: number; readonly share: number; readonly jitterSeconds: number };
  /** Of the components, then of the early and the late outliers. */
  private readonly fittedWeights: readonly number[];
  private readonly recentWeights: number[];
  private readonly weights: number[];
  private readonly densities: number[];
  private recentChance = SWITCH_CHANCE;

  constructor(mixture: Mixture, histogram?: Histogram) {
    this.mixture = mixture;
    this.histogram = histogram;
    const logWidths = mixture.components.map(({ weight, variance, waitSeconds }) => {
      const mean = Math.log(variance + waitSeconds ** 2 + (histogram?.predictionVariance ?? 0)) / 2;
      return { weight, mean, variance: 0 };
    });
    this.widthSeconds = Math.exp(collapse(logWidths).mean);
    const { mean, variance, waitSeconds } = mixture.components[0] as Component;
    const endSeconds = mean + FASTEST_MODE_WIDTHS * Math.sqrt(variance + waitSeconds ** 2);
    this.fastestMode = {
      endSeconds,
      share: histogram ? this.rank(endSeconds) : 1,
      jitterSeconds: Math.min(mixture.jitterSeconds, Math.sqrt(2 * variance + waitSeconds ** 2)),
    };
    this.fittedWeights = [...mixture.components.map(({ weight }) => weight), mixture.earlyWeight, mixture.lateWeight];
    this.recentWeights = [...this.fittedWeights];
    this.weights = [...this.fittedWeights];
    this.densities = [...this.fittedWeights];
  }

  /** Where the fastest packets land. */
  get floorSeconds(): number {
    return (this.mixture.components[0] as Component).mean;
  }

  likelihood(residual: Residual, weights: readonly number[] = this.weights): Likelihood {
    const { components } = this.mixture;
    const density = (weights[this.outlierIndex(residual)] as number) * outlierDensity(this.mixture, residual);
    const sum = { density, slope: 0, curvature: 0 };
    for (let index = 0; index < components.length; index++) {
      addLikelihood(
        sum,
        components[index] as Component,
        weights[index] as number,
        residual.missSeconds,
        residual.variance,
      );
    }
    return sum;
  }

  /** The density if the path's weights had moved to suit this packet. A jump must explain it better than that. */
  generousDensity(residual: Residual): number {
    const densities = this.mixture.components.map(
      (component) => likelihoodOf(component, residual.missSeconds, residual.variance).density / 2,
    );
    return Math.max(this.likelihood(residual, this.fittedWeights).density, ...densities);
  }

  /** The share of the fitted residuals that were smaller. It is never quite 0 or 1. */
  rank(missSeconds: number): number {
    const { medianSeconds, jitterSeconds } = this.mixture;
    // A guess counts as two residuals.
    const { bins, count } = this.histogram ?? {
      count: 2,
      bins: [-3, 3].map((side) => ({ weight: 1, mean: medianSeconds + side * jitterSeconds })),
    };
    const outsideSeconds = Math.max((bins[0] as Bin).mean - missSeconds, missSeconds - (bins.at(-1) as Bin).mean, 0);
    // Few residuals cannot make a packet very rare by their number, but they can by their distance from it.
    const unseen = 0.5 / (1 + outsideSeconds / jitterSeconds);
    let below = unseen;
    for (const { mean, weight } of bins) {
      if (mean > missSeconds) break;
      below += weight;
    }
    return below / (count + 2 * unseen);
  }

  /** As `rank`, but a packet of the fastest mode is ranked in that mode: a path that has cleared is not early. */
  earlyRank(missSeconds: number): number {
    const rank = this.rank(missSeconds);
    return missSeconds < this.fastestMode.endSeconds
      ? Math.min(rank / this.fastestMode.share, Math.max(rank, 0.5))
      : rank;
  }

  /** Moves the weights toward the components that explain this packet. */
  adapt(residual: Residual): void {
    const { densities, fittedWeights, recentWeights, weights } = this;
    densities.fill(0);
    this.mixture.components.forEach((component, index) => {
      densities[index] = likelihoodOf(component, residual.missSeconds, residual.variance).density;
    });
    densities[this.outlierIndex(residual)] = outlierDensity(this.mixture, residual);
    const [fitted, recent] = [dot(fittedWeights, densities), dot(recentWeights, densities)];
    const blended = this.recentChance * recent + (1 - this.recentChance) * fitted;
    this.staleness += Math.log(blended / fitted);
    this.recentChance = SWITCH_CHANCE + ((1 - 2 * SWITCH_CHANCE) * this.recentChance * recent) / blended;
    for (let index = 0; index < weights.length; index++) {
      const [usual, latest] = [fittedWeights[index] as number, recentWeights[index] as number];
      const share = ((usual + latest) * (densities[index] as number)) / (fitted + recent);
      const moved = latest + (share - latest) / RECENT_PACKETS;
      recentWeights[index] = moved;
      weights[index] = usual + this.recentChance * (moved - usual);
    }
  }

  private outlierIndex({ missSeconds }: Residual): number {
    return this.mixture.components.length + Number(missSeconds >= this.mixture.medianSeconds);
  }
}

function dot(a: readonly number[], b: readonly number[]): number {
  return a.reduce((sum, value, index) => sum + value * (b[index] as number), 0);
}
