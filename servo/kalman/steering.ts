import type { Estimate, Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';

const MOST_SLEW: SecondsPerSecond = 0.05;
/** Long beside the milliseconds by which a new frequency may be late, so a slew always converges. */
const HOLD_SECONDS = 1;
/** News is acted on faster, while it is so small that a late timer cannot overshoot by much. */
const SHORTEST_HOLD_SECONDS = 0.05;
const QUICK_LIMIT_SECONDS = 10e-6;
/** A rest ends before the doubt about the skew has added this share to the doubt about the offset. */
const REST_SHARE = 0.1;
const LONGEST_REST_SECONDS = 0.5;

/** Cancels the skew, and the offset within one hold. The filter has done the smoothing, so there is no gain to tune. */
export function steeringFor({ offsetSeconds, uncertaintySeconds, skew, skewUncertainty }: Estimate): Steering {
  const sizeSeconds = Math.abs(offsetSeconds);
  const haste = sizeSeconds < QUICK_LIMIT_SECONDS ? (2 * sizeSeconds) / uncertaintySeconds : 1;
  const holdSeconds = clamp(HOLD_SECONDS / haste, SHORTEST_HOLD_SECONDS, HOLD_SECONDS);
  return {
    frequency: -skew - clamp(offsetSeconds / holdSeconds, -MOST_SLEW, MOST_SLEW),
    holdSeconds,
    restSeconds: Math.min((REST_SHARE * uncertaintySeconds) / skewUncertainty, LONGEST_REST_SECONDS),
  };
}

export function coastingOn(skew: SecondsPerSecond): Steering {
  return { frequency: -skew, holdSeconds: HOLD_SECONDS };
}
