import { type Belief, deadbeat, type Law, type Observation, type Point } from './law.ts';
import { observationCovariance, TwoStateFilter } from './two-state-filter.ts';

/** The fixed process noise: the variance that a stable quartz crystal's skew gains each second. */
const SKEW_VARIANCE_RATE = 1e-18;

/**
 * `kalman-basic`: the two-state filter of Wu and Lü, with its measurement covariance R corrected. It assumes Gaussian
 * noise.
 */
export class BasicKalmanLaw implements Law {
  readonly startingSyncs = 5;
  readonly steer = deadbeat;
  private filter = new TwoStateFilter(0, 0, { offset: 0, cross: 0, skew: 0 });
  private previous: Point = { atSeconds: 0, offsetSeconds: 0 };

  start(belief: Belief): void {
    const covariance = { offset: belief.uncertaintySeconds ** 2, cross: 0, skew: belief.skewUncertainty ** 2 };
    this.filter = new TwoStateFilter(belief.offsetSeconds, belief.skew, covariance);
    this.previous = belief;
  }

  update(belief: Belief, { exchange, noiseSeconds, intervalSeconds }: Observation): Belief {
    const { filter, previous } = this;
    const elapsedSeconds = exchange.atSeconds - previous.atSeconds;
    if (elapsedSeconds < intervalSeconds / 4) return belief;
    filter.predict(elapsedSeconds, { offset: 0, cross: 0, skew: SKEW_VARIANCE_RATE * elapsedSeconds });
    const skew = (exchange.offsetSeconds - previous.offsetSeconds) / elapsedSeconds;
    filter.update(exchange.offsetSeconds, skew, observationCovariance(noiseSeconds ** 2, elapsedSeconds));
    this.previous = exchange;
    return {
      atSeconds: exchange.atSeconds,
      offsetSeconds: filter.offsetSeconds,
      skew: filter.skew,
      uncertaintySeconds: Math.sqrt(filter.covariance.offset),
      skewUncertainty: Math.sqrt(filter.covariance.skew),
    };
  }
}
