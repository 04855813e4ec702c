import type { Residual } from '../../packet.ts';
import { collapse } from '../statistics.ts';
import type { Component } from './component.ts';

/** How one direction's packets scatter about the filter's prediction: Gaussian components, and outliers. */
export interface Mixture {
  /** In rising order of their means, in seconds. */
  readonly components: readonly Component[];
  /** The chances of an outlier below and above the median. An outlier tells nothing of the time. */
  readonly earlyWeight: number;
  readonly lateWeight: number;
  readonly medianSeconds: number;
  readonly jitterSeconds: number;
}

/** The density of an outlier on its side of the median. Its tail is so heavy that no delay is impossible. */
export function outlierDensity(
  { medianSeconds, jitterSeconds }: Pick<Mixture, 'medianSeconds' | 'jitterSeconds'>,
  { missSeconds, variance }: Residual,
): number {
  const scaleSeconds = 6 * (jitterSeconds + Math.sqrt(variance));
  const distance = 1 + Math.abs(missSeconds - medianSeconds) / scaleSeconds;
  return 1 / (2 * scaleSeconds * distance * Math.sqrt(distance));
}

/** Before anything is learned: mostly one-sided, about this wide, and now and then queued. */
export function guessedMixture(scatterSeconds: number): Mixture {
  return {
    components: [{ weight: 0.85, mean: 0, variance: (0.4 * scatterSeconds) ** 2, waitSeconds: 0.7 * scatterSeconds }],
    earlyWeight: 0.0002,
    lateWeight: 0.13,
    medianSeconds: 0.7 * scatterSeconds,
    jitterSeconds: 0.8 * scatterSeconds,
  };
}

/** Drops the components beyond a limit. Their packets count as outliers. */
export function fasterThan(mixture: Mixture, limitSeconds: number): Mixture {
  const components = mixture.components.filter(({ mean }) => mean < limitSeconds);
  const { weight, mean } = collapse(components);
  const medianSeconds = mixture.medianSeconds < limitSeconds ? mixture.medianSeconds : mean;
  return { ...mixture, components, lateWeight: 1 - weight - mixture.earlyWeight, medianSeconds };
}

/** Roughly the sum of two such delays, as a peer delay exchange has. */
export function doubled(mixture: Mixture): Mixture {
  return {
    ...mixture,
    components: mixture.components.map((part) => ({
      ...part,
      mean: 2 * part.mean + part.waitSeconds / 2,
      variance: 2 * part.variance + part.waitSeconds ** 2 / 8,
      waitSeconds: 1.5 * part.waitSeconds,
    })),
    medianSeconds: 2 * mixture.medianSeconds,
    jitterSeconds: Math.SQRT2 * mixture.jitterSeconds,
  };
}
