import type { ProcessNoise } from './dynamics.ts';

/** A guess at how restless the clocks and the path are. Each figure is a standard deviation after one second. */
export interface Temper {
  readonly skew: number;
  readonly drift?: number;
  /** These two are in units of the path's jitter. */
  readonly offset?: number;
  readonly delay?: number;
  /** Log-odds before any packet. */
  readonly prior: number;
}

export const TEMPERS: readonly Temper[] = [
  // Oscillators, from an oven-controlled one to one that has just been shocked.
  { skew: 2e-11, prior: -1 },
  { skew: 1.3e-10, prior: -1 },
  { skew: 4e-10, prior: 0 },
  { skew: 1.2e-9, prior: 0 },
  { skew: 3.5e-9, prior: 0 },
  { skew: 1e-8, prior: 0 },
  { skew: 3e-8, prior: -1 },
  { skew: 8e-8, prior: -2 },
  { skew: 2.5e-7, prior: -3 },
  { skew: 1.2e-6, prior: -5 },
  // A changing temperature.
  { skew: 7e-10, drift: 1e-11, prior: -1 },
  { skew: 2e-9, drift: 5e-11, prior: -1 },
  { skew: 8e-9, drift: 2.5e-10, prior: -1 },
  { skew: 2e-8, drift: 1.3e-9, prior: -2 },
  { skew: 4e-8, drift: 7e-9, prior: -3 },
  // A master whose own servo shakes it, and which does not say so.
  { skew: 2e-9, offset: 0.02, prior: -4 },
  { skew: 5e-9, offset: 0.1, prior: -5 },
  // A floor that moves with the hosts' load.
  { skew: 2e-9, delay: 0.01, prior: -3 },
  { skew: 5e-9, delay: 0.2, prior: -4 },
];

const CALM_DELAY = 2e-5;
/**
 * A filter that follows wander alone has a resonance, and a chain of them amplifies it hop by hop. Allowing for the
 * master's own corrections, as a random walk of the offset, damps it: the error then grows as the root of the hops.
 */
const DAMPING = 3.5;

export function processNoiseOf(temper: Temper, jitterSeconds: number, upstreamSeconds: number): ProcessNoise {
  const { skew, drift = 0, offset = 0, delay = CALM_DELAY } = temper;
  return {
    offset: (offset * jitterSeconds) ** 2 + DAMPING * Math.cbrt(upstreamSeconds ** 2 * skew) ** 2,
    skew: skew ** 2,
    drift: drift ** 2,
    delay: (delay * jitterSeconds) ** 2,
  };
}
