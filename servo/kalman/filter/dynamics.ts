import { Matrix } from 'ml-matrix';
import type { Moment } from '../packet.ts';

/** The state: the bare oscillator's offset, its skew, the skew's rate of change, and the path's floor. */
export const OFFSET = 0;
export const SKEW = 1;
export const DRIFT = 2;
export const DELAY = 3;
export const STATES = 4;

/** Never changed once it is shared, so an old one serves as a checkpoint. */
export interface Belief extends Moment {
  /** A row. */
  readonly state: Matrix;
  readonly covariance: Matrix;
}

/** The variance that each state's random walk adds in a second. */
export interface ProcessNoise {
  readonly offset: number;
  readonly skew: number;
  readonly drift: number;
  readonly delay: number;
}

/** A temperature trend does not last, so holdover must not extend it for ever. */
export const DRIFT_LIFETIME_SECONDS = 1000;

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

/** x ← F x and P ← F P Fᵀ + Q. The result is a fresh copy. A moment in the past leaves the belief where it is. */
export function predict(belief: Belief, noise: ProcessNoise, moment: Moment): Belief {
  const seconds = Math.max(0, moment.atSeconds - belief.atSeconds);
  const slipSeconds = Math.max(0, moment.slipSeconds - belief.slipSeconds);
  const transition = transitionOver(seconds);
  const covariance = carryRows(belief.covariance, transition, new Matrix(STATES, STATES));
  carryRows(transposeInPlace(covariance), transition, covariance);
  addProcessNoise(covariance, noise, seconds, slipSeconds);
  return {
    atSeconds: belief.atSeconds + seconds,
    slipSeconds: belief.slipSeconds + slipSeconds,
    state: carryRows(belief.state, transition, new Matrix(1, STATES)),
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

/** Writes M Fᵀ to `result`. F is so sparse that a general product would take most of the servo's time. */
function carryRows(matrix: Matrix, transition: Transition, result: Matrix): Matrix {
  for (let row = 0; row < matrix.rows; row++) {
    const skew = matrix.get(row, SKEW);
    const drift = matrix.get(row, DRIFT);
    result.set(
      row,
      OFFSET,
      matrix.get(row, OFFSET) + transition.skewToOffset * skew + transition.driftToOffset * drift,
    );
    result.set(row, SKEW, skew + transition.driftToSkew * drift);
    result.set(row, DRIFT, transition.driftKept * drift);
    result.set(row, DELAY, matrix.get(row, DELAY));
  }
  return result;
}

function transposeInPlace(matrix: Matrix): Matrix {
  for (let row = 1; row < STATES; row++) {
    for (let column = 0; column < row; column++) {
      const value = matrix.get(row, column);
      matrix.set(row, column, matrix.get(column, row)).set(column, row, value);
    }
  }
  return matrix;
}

function addProcessNoise(covariance: Matrix, noise: ProcessNoise, t: number, slipSeconds: number): void {
  addSymmetric(covariance, OFFSET, OFFSET, offsetNoise(noise, t, slipSeconds));
  addSymmetric(covariance, OFFSET, SKEW, t * t * (noise.skew / 2 + (noise.drift * t * t) / 8));
  addSymmetric(covariance, OFFSET, DRIFT, (noise.drift * t * t * t) / 6);
  addSymmetric(covariance, SKEW, SKEW, t * (noise.skew + (noise.drift * t * t) / 3));
  addSymmetric(covariance, SKEW, DRIFT, (noise.drift * t * t) / 2);
  addSymmetric(covariance, DRIFT, DRIFT, noise.drift * t);
  addSymmetric(covariance, DELAY, DELAY, noise.delay * t);
  // These gain nothing, but rounding must not be left to make them lopsided.
  for (let row = 0; row < DELAY; row++) addSymmetric(covariance, row, DELAY, 0);
}

function addSymmetric(matrix: Matrix, row: number, column: number, value: number): void {
  const sum = (matrix.get(row, column) + matrix.get(column, row)) / 2 + value;
  matrix.set(row, column, sum).set(column, row, sum);
}

/** Moves one state, and adds to its variance. */
export function displaced(belief: Belief, index: number, by: number, addedVariance = 0): Belief {
  const { state, covariance } = belief;
  return {
    ...belief,
    state: state.clone().set(0, index, state.get(0, index) + by),
    covariance: covariance.clone().set(index, index, covariance.get(index, index) + addedVariance),
  };
}
