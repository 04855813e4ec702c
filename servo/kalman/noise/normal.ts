const SQRT_TWO_PI = Math.sqrt(2 * Math.PI);

/** The standard normal density. */
export function normalDensity(z: number): number {
  return Math.exp(-0.5 * z * z) / SQRT_TWO_PI;
}

/** The chance that a standard normal variable exceeds `z`. */
export function normalTail(z: number): number {
  const tail = normalDensity(z) * millsRatio(Math.abs(z));
  return z >= 0 ? tail : 1 - tail;
}

/** Tail over density, for z ≥ 0, to about nine digits. It stays accurate where both of them underflow. */
export function millsRatio(z: number): number {
  return z < 3.5 ? millsBySeries(z) : millsByContinuedFraction(z);
}

function millsBySeries(z: number): number {
  let sum = 0;
  for (let term = z, odd = 3; term > 1e-11; odd += 2) {
    sum += term;
    term *= (z * z) / odd;
  }
  return 0.5 / normalDensity(z) - sum;
}

function millsByContinuedFraction(z: number): number {
  let denominator = z;
  for (let depth = Math.ceil(3 + 60 / z); depth > 0; depth--) denominator = z + depth / denominator;
  return 1 / denominator;
}
