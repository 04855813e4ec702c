import type { ProcessNoise } from './belief.ts';

/** A standard deviation, and its log-odds before any packet. */
interface Level {
  readonly deviation: number;
  readonly prior: number;
}

/** The random walk in a second of the skew and, while the temperature changes, of the skew's rate. */
interface Oscillator extends Level {
  readonly driftDeviation: number;
  /** In factors of e. */
  readonly distanceFromCrystal: number;
}

/** One guess at the process noise. All but the oscillator are in units of the width of the path's modes. */
export interface NoiseModel {
  readonly oscillator: Oscillator;
  /** A random walk of both directions' delay together, as the hosts' load causes. */
  readonly delay: Level;
  readonly downWander: Level;
  readonly upWander: Level;
}

/** A common crystal at a steady temperature. */
const CRYSTAL_WANDER = 1.1e-9;
/** A drift is compared with a walk of the skew over about this long. */
const DRIFT_SECONDS = 300;

const oscillatorOf = (deviation: number, driftDeviation: number, prior: number): Oscillator => ({
  deviation,
  driftDeviation,
  prior,
  distanceFromCrystal: Math.abs(Math.log(Math.max(deviation, DRIFT_SECONDS * driftDeviation) / CRYSTAL_WANDER)),
});
const levelsOf = (prior: number, ...deviations: number[]): Level[] =>
  deviations.map((deviation) => ({ deviation, prior }));

const CRYSTAL = oscillatorOf(CRYSTAL_WANDER, 0, 0);
/** From an oven-controlled crystal to a cheap one, and then ever faster changes of temperature. */
const USUAL_OSCILLATORS: readonly Oscillator[] = [
  oscillatorOf(2e-11, 0, -1),
  oscillatorOf(3e-10, 0, -0.5),
  CRYSTAL,
  oscillatorOf(3.5e-9, 0, 0),
  oscillatorOf(1e-8, 0, 0),
  oscillatorOf(3e-8, 0, -1),
  oscillatorOf(8e-8, 0, -2),
  oscillatorOf(7e-10, 1e-11, -1),
  oscillatorOf(2e-9, 5e-11, -1),
  oscillatorOf(8e-9, 2.5e-10, -1),
  oscillatorOf(2e-8, 1.3e-9, -2),
  oscillatorOf(4e-8, 7e-9, -3),
];
/** A crystal that has just been shocked, a virtual machine's clock, or a master that is being slewed. */
const UNSTABLE_OSCILLATORS: readonly Oscillator[] = [2.5e-7, 8e-7, 2.5e-6, 8e-6, 2.5e-5, 7e-5, 1.6e-4, 5e-4, 3e-3].map(
  (deviation) => oscillatorOf(deviation, 0, -4),
);

const NONE: Level = { deviation: 0, prior: 0 };
const STEADY_DELAY: Level = { deviation: 2e-5, prior: 0 };
const DELAYS = [STEADY_DELAY, ...levelsOf(-3, 0.005, 0.05, 0.2, 0.6)];
/** Larger wander would follow the packets from one mode to the next, and no longer tell the time. */
const WANDERS = [NONE, ...levelsOf(-3, 0.08, 0.25, 0.6, 1.4)];

export const USUAL_MODEL: NoiseModel = {
  oscillator: CRYSTAL,
  delay: STEADY_DELAY,
  downWander: NONE,
  upWander: NONE,
};

/** The models whose clocks differ from this one's. The unstable ones can follow anything, so they must be asked for. */
export function clockNeighbours(model: NoiseModel, mostWander: number): NoiseModel[] {
  const mostDeviation = Math.max(mostWander, 10 * model.oscillator.deviation);
  const unstable = UNSTABLE_OSCILLATORS.filter(({ deviation }) => deviation <= mostDeviation);
  return [...USUAL_OSCILLATORS, ...unstable].map((oscillator) => ({ ...model, oscillator }));
}

/** The models whose path differs from this one's by a step. */
export function pathNeighbours(model: NoiseModel): NoiseModel[] {
  const [downs, ups] = [stepsFrom(WANDERS, model.downWander), stepsFrom(WANDERS, model.upWander)];
  // The fastest walk can follow any error of the filter's own, so it is reached only step by step.
  const delays = stepsFrom(model.delay === STEADY_DELAY ? DELAYS.slice(0, -1) : DELAYS, model.delay);
  const both = WANDERS.map((level) => ({ downWander: level, upWander: level, delay: STEADY_DELAY }));
  const hasUnusualClock = isShocked(model) || (model.downWander === NONE && model.upWander === NONE);
  return [
    ...delays.map((delay) => ({ ...model, delay })),
    ...downs.map((downWander) => ({ ...model, downWander })),
    ...ups.map((upWander) => ({ ...model, upWander })),
    // What passes for an unusual clock may be the path instead.
    ...both.map((path) => ({ ...(hasUnusualClock ? USUAL_MODEL : model), ...path })),
  ];
}

/** The levels on either side of this one. From the lowest, every second level. */
function stepsFrom(levels: readonly Level[], level: Level): Level[] {
  const index = levels.indexOf(level);
  return levels.filter((_, other) => (index === 0 ? other % 2 === 0 : Math.abs(other - index) === 1 || other === 0));
}

export function isSamePath(a: NoiseModel, b: NoiseModel): boolean {
  return a.delay === b.delay && a.downWander === b.downWander && a.upWander === b.upWander;
}

/** More wander than a crystal has for long, as after a knock or a draught. */
export function isShocked({ oscillator }: NoiseModel): boolean {
  return oscillator.deviation > 1.5e-8;
}

export function isUnstable({ oscillator }: NoiseModel): boolean {
  return UNSTABLE_OSCILLATORS.includes(oscillator);
}

/** The lowest levels are too small to tell from none. */
export function hasMovingFloor({ delay, downWander, upWander }: NoiseModel): boolean {
  return delay.deviation > 0.01 || downWander.deviation + upWander.deviation > 0.2;
}

export function priorOf({ oscillator, delay, downWander, upWander }: NoiseModel): number {
  return oscillator.prior + delay.prior + Math.min(downWander.prior, upWander.prior);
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

export function processNoiseOf(model: NoiseModel, widthSeconds: number, upstreamSeconds: number): ProcessNoise {
  const { oscillator, delay, downWander, upWander } = model;
  const varianceOf = ({ deviation }: Level): number => (deviation * widthSeconds) ** 2;
  const masterErrorSeconds = Math.min(upstreamSeconds, MOST_UPSTREAM_WIDTHS * widthSeconds);
  const corrections =
    (isUnstable(model) ? UNSTABLE_DAMPING : DAMPING) * Math.cbrt(masterErrorSeconds ** 2 * oscillator.deviation) ** 2;
  return {
    offset: corrections,
    skew: oscillator.deviation ** 2,
    drift: oscillator.driftDeviation ** 2,
    delay: varianceOf(delay),
    downWander: varianceOf(downWander),
    upWander: varianceOf(upWander),
  };
}
