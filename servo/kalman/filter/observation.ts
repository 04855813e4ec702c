import { Matrix } from 'ml-matrix';
import { CROSSINGS, OFFSET_SIGN } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { type Belief, DELAY, DOWN_WANDER, DRIFT, OFFSET, SKEW, UP_WANDER, WANDERING_STATES } from './belief.ts';
import { transitionOver } from './dynamics.ts';

/** A transit time after weighing: a Gaussian measurement that teaches the filter as much as its packets do. */
export interface Reading {
  readonly atSeconds: number;
  readonly seconds: number;
  readonly variance: number;
}

/** z = H x + noise with covariance R. The state and the values are rows, so `model` is Hᵀ. */
export interface Observation {
  readonly values: Matrix;
  readonly model: Matrix;
  readonly noise: Matrix;
}

/** One reading observes the offset, through the path delay. */
export function offsetObservation(direction: Direction, reading: Reading, prior: Belief): Observation {
  return {
    values: new Matrix(1, 1).set(0, 0, reading.seconds),
    model: withOffsetColumn(new Matrix(prior.state.columns, 1), direction, reading.atSeconds - prior.atSeconds),
    noise: new Matrix(1, 1).set(0, 0, reading.variance),
  };
}

/**
 * Two readings of one direction, ΔT apart, observe the offset θₙ and the skew (θₙ − θₙ₋₁)/ΔT. Both hold the noise
 * of θₙ, so R = [[rₙ, rₙ/ΔT], [rₙ/ΔT, (rₙ + rₙ₋₁)/ΔT²]].
 */
export function offsetAndSkewObservation(
  direction: Direction,
  earlier: Reading,
  later: Reading,
  prior: Belief,
): Observation {
  const apart = later.atSeconds - earlier.atSeconds;
  const sign = OFFSET_SIGN[direction];
  const model = withOffsetColumn(new Matrix(prior.state.columns, 2), direction, later.atSeconds - prior.atSeconds);
  const earlierDrift = sign * transitionOver(earlier.atSeconds - prior.atSeconds).driftToOffset;
  model.set(SKEW, 1, sign).set(DRIFT, 1, (model.get(DRIFT, 0) - earlierDrift) / apart);
  return {
    values: new Matrix(1, 2).set(0, 0, later.seconds).set(0, 1, (later.seconds - earlier.seconds) / apart),
    model,
    noise: new Matrix(2, 2)
      .set(0, 0, later.variance)
      .set(0, 1, later.variance / apart)
      .set(1, 0, later.variance / apart)
      .set(1, 1, (later.variance + earlier.variance) / (apart * apart)),
  };
}

/** The Kalman update. It changes `prior`, which must be a fresh one from `predict`. */
export function update(prior: Belief, { values, model, noise }: Observation): Belief {
  const { state, covariance } = prior;
  const cross = model.transposeMultiply(covariance);
  const innovationCovariance = cross.mmul(model).add(noise);
  const gainTransposed = invertSmall(innovationCovariance).mmul(cross);
  state.add(values.sub(state.mmul(model)).mmul(gainTransposed));
  covariance.sub(gainTransposed.transposeMultiply(cross));
  return prior;
}

function withOffsetColumn(model: Matrix, direction: Direction, aheadSeconds: number): Matrix {
  const sign = OFFSET_SIGN[direction];
  const { skewToOffset, driftToOffset } = transitionOver(aheadSeconds);
  if (model.rows === WANDERING_STATES) {
    model.set(DOWN_WANDER, 0, Number(direction !== 'up')).set(UP_WANDER, 0, Number(direction !== 'down'));
  }
  return model
    .set(OFFSET, 0, sign)
    .set(SKEW, 0, sign * skewToOffset)
    .set(DRIFT, 0, sign * driftToOffset)
    .set(DELAY, 0, CROSSINGS[direction]);
}

/** In place, for one or two rows. */
function invertSmall(matrix: Matrix): Matrix {
  const a = matrix.get(0, 0);
  if (matrix.rows === 1) return matrix.set(0, 0, 1 / a);
  const b = matrix.get(0, 1);
  const d = matrix.get(1, 1);
  const scale = 1 / (a * d - b * b);
  return matrix
    .set(0, 0, d * scale)
    .set(0, 1, -b * scale)
    .set(1, 0, -b * scale)
    .set(1, 1, a * scale);
}
