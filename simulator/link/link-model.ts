import {
  type Delay,
  type DrawContext,
  drawSeconds,
  type LinkDirection,
  partsOf,
  type TracePlayback,
} from './delay-distribution.ts';

/** What happens to a packet that goes one way. Times are in seconds. */
export interface DirectionModel {
  base: number;
  /** The mean of an exponential part. */
  exponential: number;
  /** The standard deviation of a Gaussian part. */
  normal: number;
  /** The mean of a further exponential wait, which a packet meets with `queueChance`. */
  queueMean: number;
  queueChance: number;
  /** A delay of any distribution, on top of the others. */
  extra: Delay;
  loss: number;
}

/** Both directions of a link, as a scenario gives them. `Down` is away from the grandmaster. */
export interface LinkModel extends Readonly<Omit<DirectionModel, 'queueChance' | 'extra'>> {
  readonly queueChanceDown: number;
  readonly queueChanceUp: number;
  /** Added in each direction, and drawn for each by itself. */
  readonly both?: Delay;
  readonly down?: Delay;
  readonly up?: Delay;
  /** How many times faster than true time its spells and traces are played. Default 1. */
  readonly speed?: number;
}

export function directionModelOf(link: Partial<LinkModel>, direction: LinkDirection): DirectionModel {
  const { base = 0, exponential = 0, normal = 0, queueMean = 0, loss = 0 } = link;
  const queueChance = (direction === 'down' ? link.queueChanceDown : link.queueChanceUp) ?? 0;
  return { base, exponential, normal, queueMean, queueChance, extra: [link.both ?? 0, link[direction] ?? 0], loss };
}

/** Undefined for a packet that is lost. No packet arrives before it left. */
export function drawDelaySeconds(model: DirectionModel, context: DrawContext): number | undefined {
  const { random } = context;
  if (random.chance(model.loss)) return undefined;
  let seconds = model.base;
  if (model.exponential > 0) seconds += model.exponential * random.exponential();
  if (model.normal > 0) seconds += model.normal * random.normal();
  if (random.chance(model.queueChance)) seconds += model.queueMean * random.exponential();
  return Math.max(0, seconds + drawSeconds(model.extra, context));
}

export function tracesOf({ both = 0, down = 0, up = 0 }: Partial<LinkModel>): TracePlayback[] {
  return partsOf([both, down, up]).filter((part) => typeof part === 'object' && 'trace' in part);
}
