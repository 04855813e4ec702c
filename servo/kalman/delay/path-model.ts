import { CROSSINGS, perDirection } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { type Belief, DELAY } from '../filter/belief.ts';
import type { Gaussian } from '../statistics.ts';
import { findAnchor } from './anchor.ts';
import { DelayDistribution } from './distribution.ts';
import { fitMixture } from './fit-mixture.ts';
import { doubled, fasterThan, guessedMixture, type Mixture } from './mixture.ts';
import type { ResidualLog } from './residual-log.ts';

/** What has been learned of the path's delays. */
export interface PathModel {
  readonly distributions: Readonly<Record<Direction, DelayDistribution>>;
  /** The kind of packet that measured the way back. */
  readonly back: Direction;
  /** What the filter's offset lacks: see `findAnchor`. */
  readonly anchor: Gaussian;
  /** The typical width of a mode, in the direction where it is narrower. */
  readonly widthSeconds: number;
  readonly isGuess: boolean;
}

/**
 * With fewer residuals, the way back is taken to be like the Syncs' fastest mode. Any slower one would hide its
 * floor.
 */
export const LEAST_RESIDUALS = 14;
const NO_ANCHOR: Gaussian = { mean: 0, variance: 0 };

export function guessPath(scatterSeconds: number): PathModel {
  const distributions = symmetric(guessedMixture(scatterSeconds));
  return { distributions, back: 'up', anchor: NO_ANCHOR, widthSeconds: scatterSeconds, isGuess: true };
}

/** Undefined if there are too few Syncs to learn from. */
export function learnPath(logs: Readonly<Record<Direction, ResidualLog>>, back: Direction): PathModel | undefined {
  if (logs.down.count < LEAST_RESIDUALS) return undefined;
  const down = fit(logs.down);
  const distributions = { ...symmetric(fasterThan(down.mixture, down.fastestMode.endSeconds)), down };
  const knowsBack = logs[back].count >= LEAST_RESIDUALS;
  if (knowsBack) distributions[back] = fit(logs[back]);
  return {
    distributions,
    back,
    anchor: knowsBack ? findAnchor(down, distributions[back], back === 'roundTrip') : NO_ANCHOR,
    widthSeconds: Math.min(down.widthSeconds, distributions[back].widthSeconds),
    isGuess: false,
  };
}

/** The same fits, with weights that have followed no packets yet. */
export function unadapted(path: PathModel): PathModel {
  const copy = ({ mixture, histogram }: DelayDistribution): DelayDistribution =>
    new DelayDistribution(mixture, histogram);
  return { ...path, distributions: perDirection((direction) => copy(path.distributions[direction])) };
}

/** How far the two directions' floors lie above the filter's delay: their mean, and half of their difference. */
export function floorsOf({ distributions, back }: PathModel): { meanSeconds: number; asymmetrySeconds: number } {
  const downSeconds = distributions.down.floorSeconds;
  const upSeconds = distributions[back].floorSeconds - (CROSSINGS[back] - 1) * downSeconds;
  return { meanSeconds: (downSeconds + upSeconds) / 2, asymmetrySeconds: (downSeconds - upSeconds) / 2 };
}

/** The one-way delay of a packet that meets no queue: the mean of the two directions' floors. */
export function floorDelaySeconds({ state }: Belief, path: PathModel): number {
  return state.get(0, DELAY) + floorsOf(path).meanSeconds;
}

function fit(log: ResidualLog): DelayDistribution {
  const histogram = log.histogram();
  return new DelayDistribution(fitMixture(histogram), histogram);
}

function symmetric(mixture: Mixture): Record<Direction, DelayDistribution> {
  return {
    down: new DelayDistribution(mixture),
    up: new DelayDistribution(mixture),
    roundTrip: new DelayDistribution(doubled(mixture)),
  };
}
