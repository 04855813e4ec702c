export interface Gaussian {
  readonly mean: number;
  readonly variance: number;
}

export interface WeightedGaussian extends Gaussian {
  readonly weight: number;
}

/** Timestamps are whole nanoseconds, so no scatter is smaller than this. */
export const LEAST_NOISE_SECONDS = 0.5e-9;

export function normalDensity(deviation: number, variance: number): number {
  return Math.exp((-0.5 * deviation * deviation) / variance) / Math.sqrt(2 * Math.PI * variance);
}

/** The standard normal's tail over its density, for z ≥ 0 (Abramowitz and Stegun, 26.2.17). */
export function millsRatio(z: number): number {
  const t = 1 / (1 + 0.2316419 * z);
  return t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
}

/** Moment matching: the one Gaussian with the mean and variance of the mixture. Its weight is their sum. */
export function collapse(parts: readonly WeightedGaussian[]): WeightedGaussian {
  const origin = parts[0]?.mean ?? 0;
  let weight = 0;
  let sum = 0;
  for (const part of parts) {
    weight += part.weight;
    sum += part.weight * (part.mean - origin);
  }
  const mean = origin + sum / weight;
  let squares = 0;
  for (const part of parts) squares += part.weight * (part.variance + (part.mean - mean) ** 2);
  return { weight, mean, variance: squares / weight };
}

/** The shortest interval that holds `count` of the values. Outliers on either side do not widen it. */
export function shortestInterval(values: readonly number[], count: number): { lowest: number; widthSeconds: number } {
  const sorted = Float64Array.from(values).sort();
  let best = { lowest: 0, widthSeconds: Number.POSITIVE_INFINITY };
  for (let first = 0; first + count <= sorted.length; first++) {
    const lowest = sorted[first] as number;
    const widthSeconds = (sorted[first + count - 1] as number) - lowest;
    if (widthSeconds < best.widthSeconds) best = { lowest, widthSeconds };
  }
  return best;
}
