import type { Covariance, TwoStateFilter } from '../servo/baselines/two-state-filter.ts';

/** The variance that the offset, and the skew, gain in one second as the clocks wander. */
export interface Wander {
  readonly offset: number;
  readonly skew: number;
}

export function processNoise({ offset, skew }: Wander, seconds: number): Covariance {
  return {
    offset: offset * seconds + (skew * seconds ** 3) / 3,
    cross: (skew * seconds ** 2) / 2,
    skew: skew * seconds,
  };
}

export function observeOffset(filter: TwoStateFilter, offsetSeconds: number, variance: number): void {
  const { offset, cross, skew } = filter.covariance;
  const missVariance = offset + variance;
  const missSeconds = offsetSeconds - filter.offsetSeconds;
  filter.offsetSeconds += (offset / missVariance) * missSeconds;
  filter.skew += (cross / missVariance) * missSeconds;
  filter.covariance = {
    offset: (offset * variance) / missVariance,
    cross: (cross * variance) / missVariance,
    skew: Math.max(skew - cross ** 2 / missVariance, 0),
  };
}
