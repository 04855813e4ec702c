import { perDirection } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { type Belief, DELAY } from '../filter/belief.ts';
import type { Widths } from '../filter/noise-models.ts';
import type { Gaussian } from '../statistics.ts';
import { findAnchor } from './anchor.ts';
import type { Component } from './component.ts';
import { DelayDistribution } from './distribution.ts';
import { fitMixture } from './fit-mixture.ts';
import { doubled, fasterThan, guessedMixture, type Mixture } from './mixture.ts';
import type { Histogram, ResidualLog } from './residual-log.ts';

/** What has been learned of the path's delays. */
export interface PathModel {
  readonly distributions: Readonly<Record<Direction, DelayDistribution>>;
  /** The kind of packet that measured the way back. */
  readonly back: Direction;
  /** What the filter's offset lacks: see `findAnchor`. */
  readonly anchor: Gaussian;
  readonly widths: Widths;
  /** The way back has a distribution of its own. */
  readonly knowsBack: boolean;
  /** Until then, it is taken to be like the Syncs, unless its first packets were clearly not. */
  readonly isBackCopied: boolean;
  readonly isGuess: boolean;
}

/**
 * With fewer residuals, the way back is taken to be like the Syncs' fastest mode. Any slower one would hide its
 * floor.
 */
export const LEAST_RESIDUALS = 14;
const NO_ANCHOR: Gaussian = { mean: 0, variance: 0 };

export function guessPath(scatterSeconds: number, upSeconds?: number): PathModel {
  const distributions = symmetric(guessedMixture(scatterSeconds));
  if (upSeconds) distributions.up = new DelayDistribution(guessedMixture(upSeconds));
  return {
    distributions,
    back: 'up',
    anchor: NO_ANCHOR,
    widths: { downSeconds: scatterSeconds, backSeconds: upSeconds ?? scatterSeconds },
    knowsBack: false,
    isBackCopied: !upSeconds,
    isGuess: true,
  };
}

/** Fits the residuals before `untilSeconds`, or all of them if those are too few. It yields between its steps. */
export function* learnPath(
  logs: Readonly<Record<Direction, ResidualLog>>,
  back: Direction,
  before?: PathModel,
  untilSeconds = Number.POSITIVE_INFINITY,
): Generator<void, PathModel> {
  const [downHistogram, backHistogram] = [logs.down, logs[back]].map((log) => {
    const count = log.countBefore(untilSeconds);
    return log.count < LEAST_RESIDUALS ? undefined : log.histogram(count < LEAST_RESIDUALS ? log.count : count);
  }) as [Histogram, Histogram | undefined];
  const down = new DelayDistribution(yield* fitMixture(downHistogram), downHistogram);
  const distributions = { ...symmetric(fasterThan(down.mixture, down.fastestMode.endSeconds)), down };
  const isUnlike = before?.isBackCopied === false;
  if (isUnlike) distributions.up = before.distributions.up;
  const knowsBack = backHistogram !== undefined;
  if (knowsBack) distributions[back] = new DelayDistribution(yield* fitMixture(backHistogram), backHistogram);
  return {
    distributions,
    back,
    anchor: knowsBack ? findAnchor(down, distributions[back], back === 'roundTrip') : NO_ANCHOR,
    widths: { downSeconds: down.widthSeconds, backSeconds: distributions[back].widthSeconds },
    knowsBack,
    isBackCopied: !isUnlike,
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
  const [sync, answer] = [distributions.down, distributions[back]].map(({ mixture }) => mixture.components[0]) as [
    Component,
    Component,
  ];
  // Two waits in a row soften a hard edge, and the fit then places it too late by about its added width.
  const softSeconds =
    answer.waitSeconds > 0 && sync.waitSeconds > 0 ? Math.sqrt(Math.max(0, answer.variance - 2 * sync.variance)) : 0;
  const upSeconds = back === 'up' ? answer.mean : answer.mean - softSeconds - downSeconds;
  return { meanSeconds: (downSeconds + upSeconds) / 2, asymmetrySeconds: (downSeconds - upSeconds) / 2 };
}

/** The one-way delay of a packet that meets no queue: the mean of the two directions' floors. */
export function floorDelaySeconds({ state }: Belief, path: PathModel): number {
  return state.get(0, DELAY) + floorsOf(path).meanSeconds;
}

/** No path is shorter than 50 ns, and on none do packets come far below the floor, so such a model is of bad timestamps. */
export function isUnsound(belief: Belief, path: PathModel): boolean {
  const { down, [path.back]: back } = path.distributions;
  const marginSeconds = 3 * Math.sqrt(Math.abs(belief.covariance.get(DELAY, DELAY))) + path.widths.downSeconds;
  const earlyCount =
    (down.histogram?.count ?? 0) * down.mixture.earlyWeight + (back.histogram?.count ?? 0) * back.mixture.earlyWeight;
  return (
    floorDelaySeconds(belief, path) + marginSeconds < 50e-9 ||
    (earlyCount > 2.5 && Math.max(down.mixture.earlyWeight, back.mixture.earlyWeight) > 0.05)
  );
}

function symmetric(mixture: Mixture): Record<Direction, DelayDistribution> {
  return {
    down: new DelayDistribution(mixture),
    up: new DelayDistribution(mixture),
    roundTrip: new DelayDistribution(doubled(mixture)),
  };
}
