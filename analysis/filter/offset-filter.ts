import type { Covariance, TwoStateFilter } from '../../servo/baselines/two-state-filter.ts';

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

/** The Kalman update for a measurement of the offset alone. */
export function observeOffset(filter: TwoStateFilter, offsetSeconds: number, variance: number): void {
  const { offset, cross, skew } = filter.covariance;
  const innovationVariance = offset + variance;
  const innovationSeconds = offsetSeconds - filter.offsetSeconds;
  filter.offsetSeconds += (offset / innovationVariance) * innovationSeconds;
  filter.skew += (cross / innovationVariance) * innovationSeconds;
  filter.covariance = {
    offset: (offset * variance) / innovationVariance,
    cross: (cross * variance) / innovationVariance,
    skew: Math.max(skew - cross ** 2 / innovationVariance, 0),
  };
}
