import { floorDelaySeconds } from './delay/path-model.ts';
import { collapse, type Gaussian } from './statistics.ts';
import type { Tracker } from './tracker.ts';

/** What is added to the filter's offset, and the fastest path on which that was found. */
export interface Anchor extends Gaussian {
  /** Half of the round trip at its floor. */
  readonly delaySeconds: number;
  readonly jitterSeconds: number;
}

/** A move of the anchor, or a rise of the delay, that is smaller than these may be chance. */
const SIGNIFICANT_DEVIATIONS = 3;
const SIGNIFICANT_JITTERS = 2;
/** A queue in one direction moves the anchor by just as much as the delay. The rest is a margin for noise. */
const LEAST_RISE_SHARE = 0.7;
/** On a path that wanders, successive fits disagree by chance, so the earlier anchor keeps this much weight. */
const WANDERING_KEPT_WEIGHT = 0.7;
/** A larger move than this cannot be wander, and is taken at once. */
const WANDER_DEVIATIONS = 4;

/**
 * The anchor of the latest fit, unless queues could account for its move. No packet is early, so the shortest round
 * trip is the best evidence of the offset, and a longer one does not overrule it.
 */
export function chooseAnchor({ bank, path }: Tracker, held: Anchor | undefined): Anchor {
  const { belief, noise } = bank.leader;
  const { mean, variance } = path.anchor;
  const delaySeconds = floorDelaySeconds(belief, path);
  const fresh = { mean, variance, delaySeconds, jitterSeconds: path.distributions.down.mixture.jitterSeconds };
  // A floor below zero is made of noise, and is no evidence.
  if (!held || held.delaySeconds < 0) return fresh;
  const moveSeconds = Math.abs(mean - held.mean);
  const leastRiseSeconds = Math.max(SIGNIFICANT_JITTERS * held.jitterSeconds, LEAST_RISE_SHARE * moveSeconds);
  if (delaySeconds - held.delaySeconds > leastRiseSeconds) {
    const isBetter = Math.max(moveSeconds ** 2, variance) < SIGNIFICANT_DEVIATIONS ** 2 * held.variance;
    return isBetter ? { ...held, mean, variance } : held;
  }
  if (moveSeconds ** 2 > WANDER_DEVIATIONS ** 2 * (noise.downWander + noise.upWander)) return fresh;
  const weight = WANDERING_KEPT_WEIGHT * bank.history.movingFloorShare;
  return {
    ...fresh,
    ...collapse([
      { ...held, weight },
      { mean, variance, weight: 1 - weight },
    ]),
  };
}
