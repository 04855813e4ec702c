import type { Random } from './random.ts';

/** What happens to a packet that goes one way. Times are in seconds. */
export interface DelayLaw {
  base: number;
  /** The mean of an exponential part. */
  exponential: number;
  /** The standard deviation of a Gaussian part. */
  normal: number;
  /** The mean of a further exponential wait, which a packet meets with `queueChance`. */
  queueMean: number;
  queueChance: number;
  loss: number;
}

/** Both directions of a link, as a scenario gives them. `Down` is away from the grandmaster. */
export interface LinkModel extends Readonly<Omit<DelayLaw, 'queueChance'>> {
  readonly queueChanceDown: number;
  readonly queueChanceUp: number;
}

export function delayLawOf(link: Partial<LinkModel>, direction: 'down' | 'up'): DelayLaw {
  const { base = 0, exponential = 0, normal = 0, queueMean = 0, loss = 0 } = link;
  const queueChance = (direction === 'down' ? link.queueChanceDown : link.queueChanceUp) ?? 0;
  return { base, exponential, normal, queueMean, queueChance, loss };
}

/** Undefined for a packet that is lost. No packet arrives before it left. */
export function drawDelaySeconds(law: DelayLaw, random: Random): number | undefined {
  if (random.chance(law.loss)) return undefined;
  let seconds = law.base;
  if (law.exponential > 0) seconds += law.exponential * random.exponential();
  if (law.normal > 0) seconds += law.normal * random.normal();
  if (random.chance(law.queueChance)) seconds += law.queueMean * random.exponential();
  return Math.max(0, seconds);
}
