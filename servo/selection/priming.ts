import type { Finding } from '../source/source.ts';
import { ASYMMETRY_SHARE } from './reading.ts';

export type MethodEstimate = Pick<
  Finding,
  'offsetSeconds' | 'uncertaintySeconds' | 'pathDelaySeconds' | 'jitterSeconds'
>;

/** Two offsets differ for a reason only beyond this many of their deviations. */
const DEVIATIONS = 3;
/** Widely scattered packets seldom show the path's floor, which leaves a bias of about this share of their jitter. */
const JITTER_SHARE = 0.1;
/** Offsets that differ by this share of the gain in delay show that one direction gained twice as much as the other. */
const UNEVEN_SHARE = 1 / 3;

/**
 * The errors to expect from the plain and the primed exchange over one path. What the two share, such as the cable and
 * the hops above, is left out.
 *
 * A difference between their offsets is the bias of one of them. If priming sped both directions up about alike, it is the
 * plain one's, from hosts that wake at different speeds. Otherwise a card is taken to hold the primed packets back.
 */
export function methodErrorsSeconds(plain: MethodEstimate, primed: MethodEstimate): { plain: number; primed: number } {
  const noiseSeconds = DEVIATIONS * Math.hypot(plain.uncertaintySeconds, primed.uncertaintySeconds);
  const gapSeconds = Math.abs(plain.offsetSeconds - primed.offsetSeconds);
  const biasSeconds = Math.max(gapSeconds - noiseSeconds, 0);
  const gainSeconds = plain.pathDelaySeconds - primed.pathDelaySeconds;
  const isHeldBack = gapSeconds > UNEVEN_SHARE * gainSeconds;
  const errorOf = (own: MethodEstimate, extraDelaySeconds: number, isBiased: boolean): number =>
    Math.hypot(
      own.uncertaintySeconds,
      JITTER_SHARE * own.jitterSeconds,
      ASYMMETRY_SHARE * Math.max(extraDelaySeconds, 0),
      isBiased ? biasSeconds : 0,
    );
  return { plain: errorOf(plain, gainSeconds, !isHeldBack), primed: errorOf(primed, -gainSeconds, isHeldBack) };
}
