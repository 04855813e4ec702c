import { CholeskyDecomposition, Matrix } from 'ml-matrix';

/** One unknown: its Gaussian prior, and the distance over which the likelihood is smooth in it. */
export interface Unknown {
  readonly mean: number;
  readonly deviation: number;
  readonly unit: number;
}

export interface Problem {
  readonly unknowns: readonly Unknown[];
  /** How many times each datum counts. */
  readonly counts: readonly number[];
  /** One for each datum. */
  logLikelihoods(point: readonly number[]): number[];
}

export interface Summit {
  readonly point: readonly number[];
  /** The log of likelihood times prior. */
  readonly height: number;
  /** Of the first unknown, with all others free. */
  readonly firstVariance: number;
}

interface Position {
  readonly point: readonly number[];
  readonly height: number;
  readonly logLikelihoods: readonly number[];
}

const PROBE_UNITS = 0.003;
const STRIDES = [1, 0.4, 0.1, 0.02];
const WORTHWHILE_GAIN = 0.3;

/** Finds the most probable point near `start` by Gauss-Newton steps, with the scores' outer product as curvature. */
export function climb(problem: Problem, start: readonly number[], mostSteps: number): Summit {
  let here = positionAt(problem, start);
  let firstVariance = 0;
  for (let step = 0; step < mostSteps; step++) {
    const newton = newtonStep(problem, here);
    if (!newton) break;
    firstVariance = newton.firstVariance;
    const next = searchLine(problem, here, newton.move);
    const gain = next.height - here.height;
    here = next;
    if (gain < WORTHWHILE_GAIN) break;
  }
  return { point: here.point, height: here.height, firstVariance };
}

export function positionAt(problem: Problem, point: readonly number[]): Position {
  const logLikelihoods = problem.logLikelihoods(point);
  let height = logLikelihoods.reduce((sum, value, datum) => sum + value * (problem.counts[datum] ?? 0), 0);
  problem.unknowns.forEach(({ mean, deviation }, index) => {
    height -= 0.5 * (((point[index] ?? mean) - mean) / deviation) ** 2;
  });
  return { point, height: Number.isNaN(height) ? Number.NEGATIVE_INFINITY : height, logLikelihoods };
}

/** Works in each unknown's own unit, which keeps the matrix well scaled. */
function newtonStep(problem: Problem, here: Position): { move: number[]; firstVariance: number } | undefined {
  const { unknowns, counts } = problem;
  const scores = new Matrix(unknowns.length, counts.length);
  unknowns.forEach(({ unit }, index) => {
    const probe = here.point.with(index, (here.point[index] ?? 0) + PROBE_UNITS * unit);
    problem.logLikelihoods(probe).forEach((value, datum) => {
      scores.set(index, datum, (value - (here.logLikelihoods[datum] ?? 0)) / PROBE_UNITS);
    });
  });
  const curvature = scores.mmulByTranspose([...counts]);
  const gradient = scores.mmul(Matrix.columnVector(counts));
  unknowns.forEach(({ mean, deviation, unit }, index) => {
    curvature.set(index, index, curvature.get(index, index) + (unit / deviation) ** 2);
    gradient.set(index, 0, gradient.get(index, 0) - (((here.point[index] ?? 0) - mean) * unit) / deviation ** 2);
  });
  if (!Number.isFinite(curvature.sum())) return undefined;
  const cholesky = new CholeskyDecomposition(curvature);
  if (!cholesky.isPositiveDefinite()) return undefined;
  const move = cholesky.solve(gradient);
  const firstColumn = cholesky.solve(Matrix.eye(unknowns.length, 1));
  return {
    move: unknowns.map(({ unit }, index) => move.get(index, 0) * unit),
    firstVariance: firstColumn.get(0, 0) * (unknowns[0]?.unit ?? 0) ** 2,
  };
}

function searchLine(problem: Problem, here: Position, move: readonly number[]): Position {
  const along = (stride: number): Position =>
    positionAt(
      problem,
      here.point.map((value, index) => value + stride * (move[index] ?? 0)),
    );
  for (const stride of STRIDES) {
    const there = along(stride);
    if (there.height <= here.height) continue;
    // Far from the summit this curvature is too high, and the step too short.
    const further = stride === 1 && there.height > here.height + 1 ? along(3) : there;
    return further.height > there.height ? further : there;
  }
  return here;
}
