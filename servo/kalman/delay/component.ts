import { millsRatio, normalDensity, type WeightedGaussian } from '../statistics.ts';

/**
 * A Gaussian, in seconds, plus an exponential wait. Only the fastest component may have a wait: it draws a hard floor
 * that would otherwise take many Gaussians, each fitted to a few packets.
 */
export interface Component extends WeightedGaussian {
  readonly waitSeconds: number;
}

/** A density, with its first two derivatives by the delay. */
export interface Likelihood {
  density: number;
  slope: number;
  curvature: number;
}

/** Beyond seven deviations, a Gaussian adds nothing to the outliers' density. */
const FAR_SQUARED_DEVIATIONS = 50;
/** Under a Gaussian this much wider, a wait only moves and widens it, and the exact formulas would cancel to noise. */
const SHORT_WAIT_RATIO = 2;

/** Adds `weight` times the component's likelihood, after a further Gaussian error of `addedVariance`. */
export function addLikelihood(
  sum: Likelihood,
  { mean, variance: ownVariance, waitSeconds }: Component,
  weight: number,
  seconds: number,
  addedVariance: number,
): Likelihood {
  const isGaussian = ownVariance + addedVariance > (SHORT_WAIT_RATIO * waitSeconds) ** 2;
  const variance = ownVariance + addedVariance + (isGaussian ? waitSeconds * waitSeconds : 0);
  const deviation = seconds - mean - (isGaussian ? waitSeconds : 0);
  const pull = deviation / variance;
  const bell = pull * deviation < FAR_SQUARED_DEVIATIONS ? weight * normalDensity(deviation, variance) : 0;
  if (isGaussian) {
    sum.density += bell;
    sum.slope -= bell * pull;
    sum.curvature += bell * (pull * pull - 1 / variance);
    return sum;
  }
  const width = Math.sqrt(variance);
  const edge = width / waitSeconds - deviation / width;
  const nearEdge = bell > 0 ? bell * width * millsRatio(Math.abs(edge)) : 0;
  const tail =
    edge < 0 ? weight * Math.exp((variance / (2 * waitSeconds) - deviation) / waitSeconds) - nearEdge : nearEdge;
  const density = tail / waitSeconds;
  const slope = (bell - density) / waitSeconds;
  sum.density += density;
  sum.slope += slope;
  sum.curvature += (-bell * pull - slope) / waitSeconds;
  return sum;
}

export function likelihoodOf(component: Component, seconds: number, addedVariance: number): Likelihood {
  return addLikelihood({ density: 0, slope: 0, curvature: 0 }, component, 1, seconds, addedVariance);
}
