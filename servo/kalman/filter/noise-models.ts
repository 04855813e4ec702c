import { TUNING } from '../tuning.ts';
import type { ProcessNoise } from './belief.ts';

/** One guess at a clock's noise, with its odds before any packet. */
export interface ClockModel {
  /** The random walk in a second of the skew and, while the temperature changes, of the skew's rate. */
  readonly deviation: number;
  readonly driftDeviation?: number;
  readonly prior: number;
}

/** The typical width of a mode in each direction. */
export interface Widths {
  readonly downSeconds: number;
  readonly backSeconds: number;
}

/** From an oven-controlled crystal to a master that NTP steers, and then ever faster changes of temperature. */
const CRYSTALS: readonly ClockModel[] = [
  { deviation: 1.1e-9, prior: 1 },
  { deviation: 2e-11, prior: 0.5 },
  { deviation: 6e-9, prior: 0.7 },
  { deviation: 3e-8, prior: 0.3 },
  { deviation: 1.5e-7, prior: 0.1 },
  { deviation: 1e-9, driftDeviation: 3e-11, prior: 0.4 },
  { deviation: 6e-9, driftDeviation: 3e-10, prior: 0.3 },
  { deviation: 2e-8, driftDeviation: 3e-9, prior: 0.1 },
];
/** A virtual machine's clock, or a master that is being slewed. These can follow anything, so they must be asked for. */
export const UNSTABLE_CLOCKS: readonly ClockModel[] = [7e-7, 4e-6, 2e-5, 1e-4, 5e-4, 3e-3].map((deviation) => ({
  deviation,
  prior: 0.02,
}));

/** The random walk in a second of both directions together, in widths. It lets an early error of the delay fade. */
const DELAY_WALK = 2e-5;

export const USUAL_CLOCK = CRYSTALS[0] as ClockModel;

/** In factors of e from a common crystal. A drift is compared with a walk of the skew over five minutes. */
export function unusualnessOf({ deviation, driftDeviation = 0 }: ClockModel): number {
  return Math.abs(Math.log(Math.max(deviation, 300 * driftDeviation) / USUAL_CLOCK.deviation));
}

/** Every crystal, and the unstable clocks up to the next above this one. */
export function rivalClocks(clock: ClockModel): ClockModel[] {
  return [...CRYSTALS, ...UNSTABLE_CLOCKS.filter(({ deviation }) => deviation < 7 * clock.deviation)];
}

/**
 * A filter that follows wander alone has a resonance, and a chain of them amplifies it hop by hop. Allowing for the
 * master's own corrections, as a random walk of the offset, damps it: the error then grows as the root of the hops.
 */
const DAMPING = 4;
/** Behind an unstable clock, the lag that damping adds costs more than the resonance does. */
const UNSTABLE_DAMPING = 0.5;
/** By here the filter follows every move of its master. A vaguer master is no reason to smooth any less. */
const MOST_UPSTREAM_WIDTHS = 5;

export function processNoiseOf(
  clock: ClockModel,
  isWandering: boolean,
  widths: Widths,
  upstreamSeconds: number,
): ProcessNoise {
  const widthSeconds = Math.min(widths.downSeconds, widths.backSeconds);
  const masterErrorSeconds = Math.min(upstreamSeconds, MOST_UPSTREAM_WIDTHS * widthSeconds);
  const wander = isWandering ? TUNING.wanderWidths : 0;
  const damping = UNSTABLE_CLOCKS.includes(clock) ? UNSTABLE_DAMPING : DAMPING;
  return {
    offset: damping * Math.cbrt(masterErrorSeconds ** 2 * clock.deviation) ** 2,
    skew: clock.deviation ** 2,
    drift: (clock.driftDeviation ?? 0) ** 2,
    delay: (DELAY_WALK * widthSeconds) ** 2,
    downWander: (wander * widths.downSeconds) ** 2,
    upWander: (wander * widths.backSeconds) ** 2,
  };
}
