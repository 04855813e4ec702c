import type { Conditions } from './conditions.ts';
import { effectiveVariance } from './noise-law.ts';

const ITERATIONS = 12;
const BANDWIDTH_STEP = 1.1;
/** A line fitted to t seconds of data has about the bandwidth 4/t. */
const FIT_BANDWIDTH = 4;

/** A settled filter's covariance of offset and skew. */
export interface SteadyState {
  readonly offsetVariance: number;
  readonly covariance: number;
  readonly skewVariance: number;
  /** What is left of the error in the difference of the two directions' floors. It does not grow in holdover. */
  readonly floorVariance: number;
  /** The mean time between measurements of the offset. */
  readonly gapSeconds: number;
}

/**
 * In the steady state a Kalman filter with n states is a Butterworth loop of order n. For a bandwidth ω these give
 * its error from white noise of density R (times Rω), from a walk of the skew (times q/ω³) and of its rate (q/ω⁵).
 */
const LOOPS = [
  {
    order: 2,
    noise: 3 / (2 * Math.SQRT2),
    wander: 1 / (2 * Math.SQRT2),
    rateWander: Number.MAX_VALUE,
    cross: Math.SQRT1_2,
    skew: 1,
  },
  { order: 3, noise: 5 / 3, wander: 1 / 6, rateWander: 1 / 3, cross: 1, skew: 3 / 2 },
];

/** What a packet is worth depends on how sure the filter is, and the reverse, so the two are solved in turn. */
export function steadyState(conditions: Conditions): SteadyState {
  const { down, up, usesPeerDelay, syncIntervalSeconds, runSeconds } = conditions;
  const downRate = down.yieldPerSync / syncIntervalSeconds;
  const upRate = up.yieldPerSync / syncIntervalSeconds;
  const gapSeconds = 1 / (downRate + (usesPeerDelay ? 0 : upRate));
  let state: SteadyState = { offsetVariance: 1e-12, covariance: 0, skewVariance: 0, floorVariance: 0, gapSeconds };
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const filterVariance = state.offsetVariance + state.floorVariance;
    const downDensity = effectiveVariance(down.law, filterVariance) / downRate;
    const upDensity = effectiveVariance(up.law, filterVariance) / upRate;
    const density = usesPeerDelay ? downDensity : 1 / (1 / downDensity + 1 / upDensity);
    const floorVariance = (downDensity + upDensity) / (4 * runSeconds);
    state = { ...bestLoop(conditions, density), floorVariance, gapSeconds };
  }
  return state;
}

/** With random walks alone, the best bandwidth is the one that solves the Riccati equation. */
function bestLoop(
  { oscillator, rateWander, runSeconds }: Conditions,
  noiseDensity: number,
): Pick<SteadyState, 'offsetVariance' | 'covariance' | 'skewVariance'> {
  const sineOmega = (2 * Math.PI) / oscillator.sinePeriodSeconds;
  const sineVariance = (oscillator.sineAmplitude / sineOmega) ** 2 / 2;
  let best = { offsetVariance: Number.POSITIVE_INFINITY, covariance: 0, skewVariance: 0 };
  for (const loop of LOOPS) {
    for (let omega = FIT_BANDWIDTH / runSeconds; omega < 1e3; omega *= BANDWIDTH_STEP) {
      const offsetVariance =
        loop.noise * noiseDensity * omega +
        (loop.wander * oscillator.wander ** 2) / omega ** 3 +
        (loop.rateWander * rateWander ** 2) / omega ** 5 +
        sineVariance / (1 + (omega / sineOmega) ** (2 * loop.order));
      if (offsetVariance >= best.offsetVariance) continue;
      best = {
        offsetVariance,
        covariance: loop.cross * offsetVariance * omega,
        skewVariance: loop.skew * offsetVariance * omega ** 2,
      };
    }
  }
  return best;
}

/** The variance that the clock's error gains in `seconds` on its last frequency. */
export function coastingVariance({ oscillator, rateWander }: Conditions, state: SteadyState, seconds: number): number {
  const omega = (2 * Math.PI) / oscillator.sinePeriodSeconds;
  const angle = omega * seconds;
  const sine =
    (oscillator.sineAmplitude / omega) ** 2 * (((angle - Math.sin(angle)) ** 2 + (1 - Math.cos(angle)) ** 2) / 2);
  return (
    2 * state.covariance * seconds +
    state.skewVariance * seconds ** 2 +
    (oscillator.wander ** 2 * seconds ** 3) / 3 +
    (rateWander ** 2 * seconds ** 5) / 20 +
    sine
  );
}

/** The mean square error of one hop against its master, between measurements as well as at them. */
export function hopVariance(conditions: Conditions, state: SteadyState): number {
  return state.offsetVariance + state.floorVariance + coastingVariance(conditions, state, state.gapSeconds / 2);
}
