import type { Direction } from '../../servo.ts';
import type { Belief } from './dynamics.ts';
import { type Observation, offsetAndSkewObservation, offsetObservation, type Reading } from './observation.ts';

/** Readings that together remove this share of the variance, or move the estimate this many deviations, cannot wait. */
const URGENT_GAIN = 0.25;
const URGENT_DEVIATIONS = 0.4;
const MOST_READINGS = 32;
const CLOSEST_PAIR_SECONDS = 1e-4;

/**
 * The readings of one direction that the filter has yet to use. Most teach it so little that they can wait, and
 * share one update: their earlier and later halves then make one offset and skew observation.
 */
export class Batch {
  readonly direction: Direction;
  private readings: Reading[] = [];
  private gain = 0;
  private deviations = 0;

  constructor(direction: Direction) {
    this.direction = direction;
  }

  get isEmpty(): boolean {
    return this.readings.length === 0;
  }

  get isDue(): boolean {
    return (
      this.gain > URGENT_GAIN || Math.abs(this.deviations) > URGENT_DEVIATIONS || this.readings.length >= MOST_READINGS
    );
  }

  /** `gain` and `deviations` say how much the reading would change the filter's prediction. */
  add(reading: Reading, gain: number, deviations: number): void {
    this.readings.push(reading);
    this.gain += gain;
    this.deviations += deviations;
  }

  /** Empties the batch, so that each reading is used once. */
  take(prior: Belief): Observation {
    const { readings, direction } = this;
    this.clear();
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

  clear(): void {
    this.readings = [];
    this.gain = 0;
    this.deviations = 0;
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
