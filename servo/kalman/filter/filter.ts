import type { Matrix } from 'ml-matrix';
import { clamp } from '../../units.ts';
import type { DelayLaw } from '../noise/delay-law.ts';
import {
  CROSSINGS,
  DIRECTIONS,
  type Moment,
  OFFSET_SIGN,
  type Packet,
  perDirection,
  type Residual,
} from '../packet.ts';
import { Batch } from './batch.ts';
import {
  type Belief,
  DELAY,
  DRIFT,
  DRIFT_LIFETIME_SECONDS,
  OFFSET,
  offsetNoise,
  type ProcessNoise,
  SKEW,
  transitionOver,
} from './dynamics.ts';

export interface Gaussian {
  readonly mean: number;
  readonly variance: number;
}

/** What a filter made of a packet before it learned from it. */
export interface Verdict extends Residual {
  readonly density: number;
}

/** Limits on a reading's variance, as multiples of the prediction's, that keep the algebra well conditioned. */
const LEAST_VARIANCE_RATIO = 1e-7;
const MOST_VARIANCE_RATIO = 1e6;
const LEAST_VARIANCE = 1e-22;

/** One Kalman filter, for one guess at the process noise. */
export class Filter {
  noise: ProcessNoise;
  belief: Belief;
  private readonly batches = perDirection((direction) => new Batch(direction));

  constructor(noise: ProcessNoise, belief: Belief) {
    this.noise = noise;
    this.belief = withDriftOf(noise, belief);
  }

  /** The distribution of `offsetSign` × offset + `crossings` × delay at a moment. */
  expect(moment: Moment, offsetSign: number, crossings: number): Gaussian {
    const { state, covariance, atSeconds, slipSeconds } = this.belief;
    const seconds = moment.atSeconds - atSeconds;
    const { skewToOffset, driftToOffset } = transitionOver(seconds);
    const row = {
      offset: offsetSign,
      skew: offsetSign * skewToOffset,
      drift: offsetSign * driftToOffset,
      delay: crossings,
    };
    const variance =
      row.offset * dot(row, covariance, OFFSET) +
      row.skew * dot(row, covariance, SKEW) +
      row.drift * dot(row, covariance, DRIFT) +
      row.delay * dot(row, covariance, DELAY) +
      offsetSign * offsetSign * offsetNoise(this.noise, seconds, moment.slipSeconds - slipSeconds) +
      crossings * crossings * this.noise.delay * Math.abs(seconds);
    return { mean: dot(row, state, 0), variance: Math.max(variance, LEAST_VARIANCE) };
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
    const { mean, variance } = this.expect(packet, OFFSET_SIGN[packet.direction], CROSSINGS[packet.direction]);
    return { missSeconds: packet.transitSeconds - mean, variance };
  }

  /** Weighs the packet by moment matching: the reading gives the mean and variance that Bayes' rule would. */
  observe(packet: Packet, law: DelayLaw): Verdict {
    const { down, up } = this.batches;
    if (down.isStaleAt(packet, this.noise) || up.isStaleAt(packet, this.noise)) this.settled();
    const residual = this.residual(packet);
    const { missSeconds, variance } = residual;
    const { density, slope, curvature } = law.likelihood(residual);
    const pull = -slope / density;
    const gain = clamp(
      variance * (pull * pull - curvature / density),
      1 / MOST_VARIANCE_RATIO,
      1 - LEAST_VARIANCE_RATIO,
    );
    const readingMissSeconds = (pull * variance) / gain;
    const reading = {
      atSeconds: packet.atSeconds,
      seconds: packet.transitSeconds - missSeconds + readingMissSeconds,
      variance: variance / gain - variance,
    };
    const batch = this.batches[packet.direction];
    batch.add(packet, reading, variance, readingMissSeconds);
    if (batch.isDue) this.belief = batch.applyTo(this.belief, this.noise);
    return { missSeconds, variance, density };
  }

  /** The belief with every waiting reading used. */
  settled(): Belief {
    for (const direction of DIRECTIONS) this.belief = this.batches[direction].applyTo(this.belief, this.noise);
    return this.belief;
  }

  /** Starts again from another belief. */
  adopt(belief: Belief): void {
    this.belief = withDriftOf(this.noise, belief);
    for (const direction of DIRECTIONS) this.batches[direction].clear();
  }
}

function dot(weights: Record<keyof ProcessNoise, number>, matrix: Matrix, row: number): number {
  return (
    weights.offset * matrix.get(row, OFFSET) +
    weights.skew * matrix.get(row, SKEW) +
    weights.drift * matrix.get(row, DRIFT) +
    weights.delay * matrix.get(row, DELAY)
  );
}

/** Makes a belief's drift state fit a filter that has none, or more of it. */
function withDriftOf(noise: ProcessNoise, belief: Belief): Belief {
  const { state, covariance } = belief;
  const hasDrift = covariance.get(DRIFT, DRIFT) > 0;
  if (hasDrift === noise.drift > 0) return belief;
  const fitted = covariance.clone();
  for (const index of [OFFSET, SKEW, DELAY]) fitted.set(index, DRIFT, 0).set(DRIFT, index, 0);
  fitted.set(DRIFT, DRIFT, (noise.drift * DRIFT_LIFETIME_SECONDS) / 2);
  return { ...belief, state: state.clone().set(0, DRIFT, 0), covariance: fitted };
}
