import { KalmanEstimator } from '../../servo/kalman/kalman-estimator.ts';
import type { Measurement } from '../../servo/servo.ts';

/** Follows an oscillator that nobody steers, and says what transit a Sync would show. */
export interface Predictor {
  /** It can answer only once it has seen the next Sync, so it is no use in a running system. */
  readonly looksAhead?: boolean;
  learn(measurement: Measurement): void;
  /** Undefined while it knows too little. */
  predict(atSeconds: number): number | undefined;
}

/** The estimator that `kptpd run` uses. */
export class KalmanPredictor implements Predictor {
  private readonly estimator = new KalmanEstimator();

  learn(measurement: Measurement): void {
    this.estimator.observe({ ...measurement, slipSeconds: 0, upstreamSeconds: 0 });
  }

  predict(atSeconds: number): number | undefined {
    const estimate = this.estimator.estimate({ atSeconds, slipSeconds: 0 });
    return estimate && estimate.offsetSeconds + estimate.pathDelaySeconds;
  }
}

/** A straight line through the last two Syncs. */
export class Interpolation implements Predictor {
  readonly looksAhead = true;
  private before: Measurement | undefined;
  private after: Measurement | undefined;

  learn(measurement: Measurement): void {
    if (measurement.direction === 'down') [this.before, this.after] = [this.after, measurement];
  }

  predict(atSeconds: number): number | undefined {
    const { before, after } = this;
    if (!before || !after) return undefined;
    const share = (atSeconds - before.atSeconds) / (after.atSeconds - before.atSeconds);
    return before.transitSeconds + share * (after.transitSeconds - before.transitSeconds);
  }
}

/** Each gain is the share of one Sync's error that its term corrects within one Sync period. */
export interface LoopGains {
  readonly proportional: number;
  readonly integral: number;
  readonly derivative: number;
  readonly doubleIntegral: number;
}

/** A PI, PID or PII loop on the difference between a Sync's arrival and its expected arrival. */
export class ControlLoop implements Predictor {
  private readonly gains: LoopGains;
  private count = 0;
  private atSeconds = 0;
  private transitSeconds = 0;
  private skew = 0;
  private skewRate = 0;
  private lastErrorSeconds = 0;

  constructor(gains: LoopGains) {
    this.gains = gains;
  }

  learn({ direction, atSeconds, transitSeconds }: Measurement): void {
    if (direction !== 'down') return;
    const { gains } = this;
    const count = ++this.count;
    const periodSeconds = atSeconds - this.atSeconds;
    const errorSeconds = transitSeconds - this.predict(atSeconds);
    this.atSeconds = atSeconds;
    if (count === 1) {
      this.transitSeconds = transitSeconds;
      return;
    }
    // It starts with the gains of a recursive least-squares line, so that a slow loop's score is not its pull-in.
    const proportional = Math.max(gains.proportional, (4 * count - 2) / (count * (count + 1)));
    const integral = Math.max(gains.integral, 6 / (count * (count + 1)));
    const isStarting = count === 2;
    this.transitSeconds = transitSeconds - (isStarting ? 0 : (1 - proportional) * errorSeconds);
    this.skew += this.skewRate * periodSeconds + ((isStarting ? 1 : integral) * errorSeconds) / periodSeconds;
    if (isStarting) return;
    this.transitSeconds += gains.derivative * (errorSeconds - this.lastErrorSeconds);
    this.skewRate += (gains.doubleIntegral * errorSeconds) / periodSeconds ** 2;
    this.lastErrorSeconds = errorSeconds;
  }

  predict(atSeconds: number): number {
    const elapsedSeconds = atSeconds - this.atSeconds;
    return this.transitSeconds + elapsedSeconds * (this.skew + (this.skewRate * elapsedSeconds) / 2);
  }
}
