import {
  CROSSINGS,
  DIRECTIONS,
  type Moment,
  OFFSET_SIGN,
  type Packet,
  perDirection,
  type Residual,
} from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { clamp } from '../../units.ts';
import type { DelayDistribution } from '../delay/distribution.ts';
import type { Gaussian } from '../statistics.ts';
import { Batch } from './batch.ts';
import {
  adaptedTo,
  type Belief,
  DELAY,
  DOWN_WANDER,
  DRIFT,
  OFFSET,
  type ProcessNoise,
  SKEW,
  UP_WANDER,
} from './belief.ts';
import { offsetNoise, transitionOver, wanderKeptOver } from './dynamics.ts';

/** Limits on the share of the prediction's variance that one packet removes. They keep the algebra well conditioned. */
const LEAST_GAIN = 1e-6;
const MOST_GAIN = 1 - 1e-7;
const LEAST_VARIANCE = 1e-22;
const MOST_GAIN_OWED = 0.5;

/** Reused, since this is the servo's innermost loop. */
const observationRow = new Float64Array(UP_WANDER + 1);

/** One Kalman filter, for one process-noise model. */
export class Filter {
  noise: ProcessNoise;
  belief: Belief;
  private readonly batches = perDirection((direction) => new Batch(direction));
  /** A packet that lands between two modes adds doubt, which no observation can do. Later packets pay it off. */
  private readonly gainOwed = perDirection(() => 0);

  constructor(noise: ProcessNoise, belief: Belief) {
    this.noise = noise;
    this.belief = adaptedTo(noise, belief);
  }

  /** The distribution of what a packet of this direction would measure, or of the offset alone. */
  expect(moment: Moment, direction?: Direction): Gaussian {
    const { state, covariance, atSeconds, slipSeconds } = this.belief;
    const { noise } = this;
    const seconds = moment.atSeconds - atSeconds;
    const { skewToOffset, driftToOffset } = transitionOver(seconds);
    const wanderKept = wanderKeptOver(noise, seconds);
    const sign = direction ? OFFSET_SIGN[direction] : 1;
    const down = direction === 'down' || direction === 'roundTrip' ? 1 : 0;
    const up = direction ? CROSSINGS[direction] - down : 0;
    observationRow[OFFSET] = sign;
    observationRow[SKEW] = sign * skewToOffset;
    observationRow[DRIFT] = sign * driftToOffset;
    observationRow[DELAY] = down + up;
    observationRow[DOWN_WANDER] = down * wanderKept;
    observationRow[UP_WANDER] = up * wanderKept;
    let mean = 0;
    let variance =
      sign * sign * offsetNoise(noise, seconds, moment.slipSeconds - slipSeconds) +
      (down + up) ** 2 * noise.delay * Math.abs(seconds) +
      (down * noise.downWander + up * noise.upWander) * (1 - wanderKept * wanderKept);
    for (let row = 0; row < state.columns; row++) {
      const weight = observationRow[row] as number;
      if (weight === 0) continue;
      let sum = weight * covariance.get(row, row);
      for (let column = 0; column < row; column++) {
        sum += 2 * (observationRow[column] as number) * covariance.get(row, column);
      }
      mean += weight * state.get(0, row);
      variance += weight * sum;
    }
    return { mean, variance: Math.max(variance, LEAST_VARIANCE) };
  }

  skewAt(atSeconds: number): Gaussian {
    const { state, covariance } = this.belief;
    const seconds = Math.max(0, atSeconds - this.belief.atSeconds);
    const reach = transitionOver(seconds).driftToSkew;
    return {
      mean: state.get(0, SKEW) + reach * state.get(0, DRIFT),
      variance:
        covariance.get(SKEW, SKEW) +
        reach * (2 * covariance.get(SKEW, DRIFT) + reach * covariance.get(DRIFT, DRIFT)) +
        seconds * (this.noise.skew + (this.noise.drift * seconds * seconds) / 3),
    };
  }

  residual(packet: Packet): Residual {
    const { down, up } = this.batches;
    if (down.isStaleAt(packet, this.noise) || up.isStaleAt(packet, this.noise)) this.settled();
    const { mean, variance } = this.expect(packet, packet.direction);
    return { missSeconds: packet.transitSeconds - mean, variance };
  }

  /**
   * Weighs the packet by moment matching: its reading gives the mean and variance that Bayes' rule would. Returns the
   * density that the filter had predicted for it.
   */
  observe(packet: Packet, distribution: DelayDistribution, residual = this.residual(packet)): number {
    const { direction, atSeconds, transitSeconds } = packet;
    const { missSeconds, variance } = residual;
    const { density, slope, curvature } = distribution.likelihood(residual);
    const pull = -slope / density;
    const fullGain = variance * (pull * pull - curvature / density) - this.gainOwed[direction];
    this.gainOwed[direction] = clamp(-fullGain, 0, MOST_GAIN_OWED);
    const gain = clamp(fullGain, LEAST_GAIN, MOST_GAIN);
    const readingMissSeconds = (pull * variance) / gain;
    const reading = {
      atSeconds,
      seconds: transitSeconds - missSeconds + readingMissSeconds,
      variance: variance / gain - variance,
    };
    const batch = this.batches[direction];
    batch.add(packet, reading, variance, readingMissSeconds);
    if (batch.isDue) this.belief = batch.applyTo(this.belief, this.noise);
    return density;
  }

  /** The belief with every waiting reading used. */
  settled(): Belief {
    for (const direction of DIRECTIONS) this.belief = this.batches[direction].applyTo(this.belief, this.noise);
    return this.belief;
  }

  /** Starts again from another belief. */
  adopt(belief: Belief): void {
    this.belief = adaptedTo(this.noise, belief);
    for (const direction of DIRECTIONS) this.batches[direction].clear();
  }
}
