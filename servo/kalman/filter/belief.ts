import { Matrix } from 'ml-matrix';
import type { Moment } from '../../packet.ts';
import type { Direction } from '../../servo.ts';

/** The state: the bare oscillator's offset, its skew, the skew's rate of change, and the path's delay. */
export const OFFSET = 0;
export const SKEW = 1;
export const DRIFT = 2;
export const DELAY = 3;
/** Only a filter that lets each direction's delay wander about `DELAY` has these two. */
export const DOWN_WANDER = 4;
export const UP_WANDER = 5;
const STEADY_STATES = 4;
export const WANDERING_STATES = 6;

/** Never changed once it is shared, so an old one serves as a checkpoint. */
export interface Belief extends Moment {
  /** A row. */
  readonly state: Matrix;
  readonly covariance: Matrix;
}

export interface ProcessNoise {
  /** The variance that each state's random walk adds in a second. */
  readonly offset: number;
  readonly skew: number;
  readonly drift: number;
  readonly delay: number;
  /** The stationary variance of each direction's wander, a first-order Gauss-Markov process. */
  readonly downWander: number;
  readonly upWander: number;
}

/** A temperature trend does not last, so holdover must not extend it for ever. */
export const DRIFT_LIFETIME_SECONDS = 1000;
/** The correlation time of delay wander. On measured paths, a direction's floor moves over minutes. */
export const WANDER_LIFETIME_SECONDS = 300;

/** How much longer than usual the belief expects a packet to take. */
export function wanderSecondsOf({ state }: Belief, direction: Direction): number {
  if (state.columns === STEADY_STATES) return 0;
  return (direction === 'up' ? 0 : state.get(0, DOWN_WANDER)) + (direction === 'down' ? 0 : state.get(0, UP_WANDER));
}

export function addTo(matrix: Matrix, row: number, column: number, value: number): void {
  matrix.set(row, column, matrix.get(row, column) + value);
}

/** Moves some states together, each by its share of a jump with this mean and variance. */
export function displaced(belief: Belief, shares: Record<number, number>, mean: number, variance: number): Belief {
  const jump = Matrix.rowVector(Array.from({ length: belief.state.columns }, (_, index) => shares[index] ?? 0));
  const covariance = jump.transposeMultiply(jump).mul(variance).add(belief.covariance);
  return { ...belief, state: jump.mul(mean).add(belief.state), covariance };
}

/** Carries a belief over to another process noise. A state that is new to it starts at its stationary distribution. */
export function adaptedTo(
  noise: ProcessNoise,
  belief: Belief,
  size = noise.downWander + noise.upWander > 0 ? WANDERING_STATES : STEADY_STATES,
): Belief {
  const variances = [(noise.drift * DRIFT_LIFETIME_SECONDS) / 2, noise.downWander, noise.upWander];
  const stationary = new Map([DRIFT, DOWN_WANDER, UP_WANDER].map((index, at) => [index, variances[at] as number]));
  const [state, covariance] = [new Matrix(1, size), new Matrix(size, size)];
  const isKept = (index: number): boolean =>
    index < belief.state.columns && stationary.get(index) !== 0 && belief.covariance.get(index, index) > 0;
  const kept = Array.from({ length: size }, (_, index) => index).filter(
    (index) => !stationary.has(index) || isKept(index),
  );
  for (const [index, variance] of stationary) if (index < size) covariance.set(index, index, variance);
  for (const row of kept) {
    state.set(0, row, belief.state.get(0, row));
    for (const column of kept) covariance.set(row, column, belief.covariance.get(row, column));
  }
  return { ...belief, state, covariance };
}

/**
 * Carries a belief over to a model with more delay wander. What the narrower one took for offset, skew and delay may
 * have been that wander, so their errors are correlated with it, and the next packet is expected as sharply as before.
 */
export function withMoreWander(belief: Belief, narrower: ProcessNoise, noise: ProcessNoise): Belief {
  const down = Math.max(0, noise.downWander - narrower.downWander);
  const up = Math.max(0, noise.upWander - narrower.upWander);
  if (down + up === 0) return belief;
  const kept = { ...noise, downWander: noise.downWander - down, upWander: noise.upWander - up };
  const { state, covariance } = adaptedTo(kept, belief, WANDERING_STATES);
  const memorySeconds = Math.sqrt(covariance.get(OFFSET, OFFSET) / covariance.get(SKEW, SKEW));
  const addError = (wander: number, sign: number, variance: number): void => {
    const error = new Matrix(1, WANDERING_STATES).set(0, OFFSET, -sign / 2).set(0, DELAY, -1 / 2);
    covariance.add(error.set(0, wander, 1).transposeMultiply(error).mul(variance));
  };
  addError(DOWN_WANDER, 1, down);
  addError(UP_WANDER, -1, up);
  // The slope that wander gives a fitted line: as a random walk over a short memory, and as white noise over a long
  // one.
  const slopeScale = 2 * memorySeconds * WANDER_LIFETIME_SECONDS + memorySeconds ** 3 / (6 * WANDER_LIFETIME_SECONDS);
  addTo(covariance, SKEW, SKEW, (down + up) / slopeScale);
  return { ...belief, state, covariance };
}

/** Conditions on one state being just what is believed. Distributions that are learned afterwards take up the error. */
export function withExact(belief: Belief, index: number): Belief {
  const cross = belief.covariance.getRowVector(index);
  const explained = cross.transposeMultiply(cross).div((1 + 1e-6) * cross.get(0, index));
  return { ...belief, covariance: belief.covariance.clone().sub(explained) };
}
