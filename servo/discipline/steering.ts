import type { Estimate, Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';

/** Half of what Linux accepts, which leaves room for the skew. */
const MOST_SLEW: SecondsPerSecond = 0.05;
/** Long beside the milliseconds by which a new frequency may be late, so a slew always converges. */
const HOLD_SECONDS = 1;
/** An offset within this is noise. Its correction is spread over a Sync interval, to keep the frequency smooth. */
const SMOOTH_LIMIT_SECONDS = 10e-6;
const SMOOTH_LIMIT_DEVIATIONS = 3;
const SHORTEST_HOLD_SECONDS = 0.05;
/** A rest ends before the doubt about the skew has added this share to the doubt about the offset. */
const REST_SHARE = 0.1;
const LONGEST_REST_SECONDS = 0.5;

/** Cancels the skew, and the offset within one hold. The filter has done the smoothing, so there is no gain to tune. */
export function steeringFor(estimate: Omit<Estimate, 'errorBoundSeconds'>, syncGapSeconds: number): Steering {
  const { offsetSeconds, uncertaintySeconds, skew, skewUncertainty } = estimate;
  const restSeconds = Math.min((REST_SHARE * uncertaintySeconds) / skewUncertainty, LONGEST_REST_SECONDS);
  const isNoise =
    Math.abs(offsetSeconds) < Math.max(SMOOTH_LIMIT_SECONDS, SMOOTH_LIMIT_DEVIATIONS * uncertaintySeconds);
  const holdSeconds = isNoise ? Math.max(syncGapSeconds || 0, restSeconds, SHORTEST_HOLD_SECONDS) : HOLD_SECONDS;
  return { frequency: -skew - clamp(offsetSeconds / holdSeconds, -MOST_SLEW, MOST_SLEW), holdSeconds, restSeconds };
}
