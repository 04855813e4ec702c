import { Matrix } from 'ml-matrix';
import type { Moment } from '../../packet.ts';
import {
  addTo,
  type Belief,
  DELAY,
  DOWN_WANDER,
  DRIFT,
  DRIFT_LIFETIME_SECONDS,
  OFFSET,
  type ProcessNoise,
  SKEW,
  UP_WANDER,
  WANDER_LIFETIME_SECONDS,
  WANDERING_STATES,
} from './belief.ts';

/** The transition matrix F is the identity but for these entries. */
export interface Transition {
  readonly skewToOffset: number;
  readonly driftToOffset: number;
  readonly driftToSkew: number;
  readonly driftKept: number;
}

export function transitionOver(seconds: number): Transition {
  const driftLost = -Math.expm1(-Math.abs(seconds) / DRIFT_LIFETIME_SECONDS);
  const driftSeconds = DRIFT_LIFETIME_SECONDS * driftLost;
  return {
    skewToOffset: seconds,
    driftToOffset: DRIFT_LIFETIME_SECONDS * (Math.abs(seconds) - driftSeconds),
    driftToSkew: Math.sign(seconds) * driftSeconds,
    driftKept: 1 - driftLost,
  };
}

export function wanderKeptOver(noise: ProcessNoise, seconds: number): number {
  return noise.downWander + noise.upWander > 0 ? Math.exp(-Math.abs(seconds) / WANDER_LIFETIME_SECONDS) : 1;
}

/** x ← F x and P ← F P Fᵀ + Q. The result is a fresh copy. A moment in the past leaves the belief where it is. */
export function predict(belief: Belief, noise: ProcessNoise, moment: Moment): Belief {
  const seconds = Math.max(0, moment.atSeconds - belief.atSeconds);
  const slipSeconds = Math.max(0, moment.slipSeconds - belief.slipSeconds);
  const transition = transitionOver(seconds);
  const wanderKept = wanderKeptOver(noise, seconds);
  const size = belief.state.columns;
  const covariance = carryRows(belief.covariance, transition, wanderKept, new Matrix(size, size));
  carryRows(transposeInPlace(covariance), transition, wanderKept, covariance);
  addProcessNoise(covariance, noise, seconds, slipSeconds);
  return {
    atSeconds: belief.atSeconds + seconds,
    slipSeconds: belief.slipSeconds + slipSeconds,
    state: carryRows(belief.state, transition, wanderKept, new Matrix(1, size)),
    covariance,
  };
}

/** The offset's entry of Q. */
export function offsetNoise(noise: ProcessNoise, seconds: number, slipSeconds: number): number {
  const squared = seconds * seconds;
  return (
    Math.abs(seconds) * (noise.offset + squared * (noise.skew / 3 + (noise.drift * squared) / 20)) +
    slipSeconds * slipSeconds
  );
}

/** At most the variance that the path adds to a one-way delay over a short time. */
export function delayNoise(noise: ProcessNoise, seconds: number): number {
  return seconds * (noise.delay + (2 * Math.max(noise.downWander, noise.upWander)) / WANDER_LIFETIME_SECONDS);
}

/** Writes M Fᵀ to `result`. F is so sparse that a general product would take most of the servo's time. */
function carryRows(matrix: Matrix, transition: Transition, wanderKept: number, result: Matrix): Matrix {
  const { skewToOffset, driftToOffset, driftToSkew, driftKept } = transition;
  for (let row = 0; row < matrix.rows; row++) {
    const skew = matrix.get(row, SKEW);
    const drift = matrix.get(row, DRIFT);
    result.set(row, OFFSET, matrix.get(row, OFFSET) + skewToOffset * skew + driftToOffset * drift);
    result.set(row, SKEW, skew + driftToSkew * drift);
    result.set(row, DRIFT, driftKept * drift);
    result.set(row, DELAY, matrix.get(row, DELAY));
    for (let wander = DOWN_WANDER; wander < matrix.columns; wander++) {
      result.set(row, wander, wanderKept * matrix.get(row, wander));
    }
  }
  return result;
}

function transposeInPlace(matrix: Matrix): Matrix {
  for (let row = 1; row < matrix.rows; row++) {
    for (let column = 0; column < row; column++) {
      const value = matrix.get(row, column);
      matrix.set(row, column, matrix.get(column, row)).set(column, row, value);
    }
  }
  return matrix;
}

function addProcessNoise(covariance: Matrix, noise: ProcessNoise, t: number, slipSeconds: number): void {
  addTo(covariance, OFFSET, OFFSET, offsetNoise(noise, t, slipSeconds));
  addTo(covariance, OFFSET, SKEW, t * t * (noise.skew / 2 + (noise.drift * t * t) / 8));
  addTo(covariance, OFFSET, DRIFT, (noise.drift * t * t * t) / 6);
  addTo(covariance, SKEW, SKEW, t * (noise.skew + (noise.drift * t * t) / 3));
  addTo(covariance, SKEW, DRIFT, (noise.drift * t * t) / 2);
  addTo(covariance, DRIFT, DRIFT, noise.drift * t);
  addTo(covariance, DELAY, DELAY, noise.delay * t);
  if (covariance.rows === WANDERING_STATES) {
    addTo(covariance, DOWN_WANDER, DOWN_WANDER, noise.downWander * (1 - wanderKeptOver(noise, t) ** 2));
    addTo(covariance, UP_WANDER, UP_WANDER, noise.upWander * (1 - wanderKeptOver(noise, t) ** 2));
  }
  // Mirroring the upper triangle also keeps rounding from making the matrix lopsided.
  for (let row = 1; row < covariance.rows; row++) {
    for (let column = 0; column < row; column++) covariance.set(row, column, covariance.get(column, row));
  }
}

/** Adds the doubt that this noise would have built up over the last few seconds. */
export function loosened(belief: Belief, noise: ProcessNoise, seconds: number): Belief {
  if (!(seconds > 0)) return belief;
  const covariance = belief.covariance.clone();
  addProcessNoise(covariance, { ...noise, delay: 0, downWander: 0, upWander: 0 }, seconds, 0);
  return { ...belief, covariance };
}
