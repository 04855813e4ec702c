import type { Moment } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import type { Belief, ProcessNoise } from './belief.ts';
import { delayNoise, offsetNoise, predict } from './dynamics.ts';
import { type Observation, offsetAndSkewObservation, offsetObservation, type Reading, update } from './observation.ts';

/** Readings that together remove this share of the variance, or move the estimate this many deviations, cannot wait. */
const URGENT_GAIN = 0.25;
const URGENT_DEVIATIONS = 0.4;
const MOST_READINGS = 32;
const CLOSEST_PAIR_SECONDS = 1e-4;
const NEVER: Moment = { atSeconds: 0, slipSeconds: 0 };

/**
 * The readings of one direction that the filter has yet to use. Most teach it so little that they can wait, and
 * share one update: their earlier and later halves then make one offset and skew observation.
 */
export class Batch {
  private readonly direction: Direction;
  private readings: Reading[] = [];
  private gain = 0;
  private deviations = 0;
  private oldest: Moment = NEVER;
  private newest: Moment = NEVER;
  private oldestPredictionVariance = 0;

  constructor(direction: Direction) {
    this.direction = direction;
  }

  get isDue(): boolean {
    return (
      this.gain > URGENT_GAIN || Math.abs(this.deviations) > URGENT_DEVIATIONS || this.readings.length >= MOST_READINGS
    );
  }

  /**
   * Whether by then the clock or the path will have wandered too far from the waiting readings for one
   * observation to span.
   */
  isStaleAt({ atSeconds, slipSeconds }: Moment, noise: ProcessNoise): boolean {
    if (this.readings.length === 0) return false;
    const seconds = atSeconds - this.oldest.atSeconds;
    const wandered = offsetNoise(noise, seconds, slipSeconds - this.oldest.slipSeconds) + delayNoise(noise, seconds);
    return wandered > this.oldestPredictionVariance;
  }

  /** `missSeconds` is the reading less its prediction. */
  add(moment: Moment, reading: Reading, predictionVariance: number, missSeconds: number): void {
    if (this.readings.push(reading) === 1) {
      this.oldest = moment;
      this.oldestPredictionVariance = predictionVariance;
    }
    this.newest = moment;
    const gain = predictionVariance / (predictionVariance + reading.variance);
    this.gain += gain;
    this.deviations += (gain * missSeconds) / Math.sqrt(predictionVariance);
  }

  /** Returns the belief that the readings lead to, and forgets them, so that each is used once. */
  applyTo(belief: Belief, noise: ProcessNoise): Belief {
    if (this.readings.length === 0) return belief;
    const prior = predict(belief, noise, this.newest);
    const observation = this.observation(prior);
    this.clear();
    return update(prior, observation);
  }

  clear(): void {
    this.readings = [];
    this.gain = 0;
    this.deviations = 0;
  }

  private observation(prior: Belief): Observation {
    const { readings, direction } = this;
    const half = readings.length >> 1;
    if (half > 0) {
      const earlier = pool(readings, 0, half);
      const later = pool(readings, half, readings.length);
      if (later.atSeconds - earlier.atSeconds > CLOSEST_PAIR_SECONDS) {
        return offsetAndSkewObservation(direction, earlier, later, prior);
      }
    }
    return offsetObservation(direction, pool(readings, 0, readings.length), prior);
  }
}

/** The precision-weighted mean. */
function pool(readings: readonly Reading[], from: number, to: number): Reading {
  const origin = readings[from] as Reading;
  let precision = 0;
  let time = 0;
  let value = 0;
  for (let index = from; index < to; index++) {
    const { atSeconds, seconds, variance } = readings[index] as Reading;
    precision += 1 / variance;
    time += (atSeconds - origin.atSeconds) / variance;
    value += (seconds - origin.seconds) / variance;
  }
  return {
    atSeconds: origin.atSeconds + time / precision,
    seconds: origin.seconds + value / precision,
    variance: 1 / precision,
  };
}
