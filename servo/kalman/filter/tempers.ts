import type { ProcessNoise } from './dynamics.ts';

/** A standard deviation after one second, and its log-odds before any packet. */
interface Level {
  readonly deviation: number;
  readonly prior: number;
}

/** The random walk of the skew and, while the temperature changes, of the skew's rate. */
interface Oscillator extends Level {
  readonly driftDeviation: number;
}

/** A guess at how restless the clocks and the path are. `floor` and `master` are in units of the path's jitter. */
export interface Temper {
  readonly oscillator: Oscillator;
  readonly floor: Level;
  readonly master: Level;
}

const oscillatorOf = (deviation: number, driftDeviation: number, prior: number): Oscillator => ({
  deviation,
  driftDeviation,
  prior,
});

const CRYSTAL = oscillatorOf(3.5e-9, 0, 0);
/** From an oven-controlled one to one that has just been shocked, and then ever faster changes of temperature. */
const OSCILLATORS: readonly Oscillator[] = [
  oscillatorOf(2e-11, 0, -1),
  oscillatorOf(3e-10, 0, -0.5),
  oscillatorOf(1.1e-9, 0, 0),
  CRYSTAL,
  oscillatorOf(1e-8, 0, 0),
  oscillatorOf(3e-8, 0, -1),
  oscillatorOf(8e-8, 0, -2),
  oscillatorOf(2.5e-7, 0, -3),
  oscillatorOf(1.2e-6, 0, -5),
  oscillatorOf(7e-10, 1e-11, -1),
  oscillatorOf(2e-9, 5e-11, -1),
  oscillatorOf(8e-9, 2.5e-10, -1),
  oscillatorOf(2e-8, 1.3e-9, -2),
  oscillatorOf(4e-8, 7e-9, -3),
];

const STEADY_FLOOR: Level = { deviation: 2e-5, prior: 0 };
/** With software timestamps the path's floor moves with the hosts' load. */
const FLOORS: readonly Level[] = [
  STEADY_FLOOR,
  { deviation: 0.005, prior: -3 },
  { deviation: 0.05, prior: -3 },
  { deviation: 0.2, prior: -3 },
  { deviation: 0.6, prior: -4 },
];

const STEADY_MASTER: Level = { deviation: 0, prior: 0 };
/** A master whose own servo shakes it, and which does not say so. */
const MASTERS: readonly Level[] = [STEADY_MASTER, { deviation: 0.02, prior: -4 }, { deviation: 0.1, prior: -5 }];

export const USUAL_TEMPER: Temper = { oscillator: CRYSTAL, floor: STEADY_FLOOR, master: STEADY_MASTER };

/** The tempers that differ from this one in at most one respect. */
export function neighboursOf({ oscillator, floor, master }: Temper): Temper[] {
  return [
    ...OSCILLATORS.map((other) => ({ oscillator: other, floor, master })),
    ...FLOORS.map((other) => ({ oscillator, floor: other, master })),
    ...MASTERS.map((other) => ({ oscillator, floor, master: other })),
  ];
}

export function isSameTemper(a: Temper, b: Temper): boolean {
  return a.oscillator === b.oscillator && a.floor === b.floor && a.master === b.master;
}

export function isShocked({ oscillator }: Temper): boolean {
  return oscillator.deviation > 1.5e-8;
}

export function isRestless({ floor }: Temper): boolean {
  return floor.deviation > 0.01;
}

export function priorOf({ oscillator, floor, master }: Temper): number {
  return oscillator.prior + floor.prior + master.prior;
}

/**
 * A filter that follows wander alone has a resonance, and a chain of them amplifies it hop by hop. Allowing for the
 * master's own corrections, as a random walk of the offset, damps it: the error then grows as the root of the hops.
 */
const DAMPING = 4;
/** By here the filter follows every move of its master. A vaguer master is no reason to smooth any less. */
const MOST_UPSTREAM_JITTERS = 5;

export function processNoiseOf(
  { oscillator, floor, master }: Temper,
  jitterSeconds: number,
  upstreamSeconds: number,
): ProcessNoise {
  const shakingSeconds = Math.min(upstreamSeconds, MOST_UPSTREAM_JITTERS * jitterSeconds);
  const corrections = DAMPING * Math.cbrt(shakingSeconds ** 2 * oscillator.deviation) ** 2;
  return {
    offset: (master.deviation * jitterSeconds) ** 2 + corrections,
    skew: oscillator.deviation ** 2,
    drift: oscillator.driftDeviation ** 2,
    delay: (floor.deviation * jitterSeconds) ** 2,
  };
}
