import type { Estimate } from '../servo.ts';
import { DELAY } from './filter/dynamics.ts';
import type { Moment } from './packet.ts';
import type { Tracker } from './tracker.ts';

/** The filter takes the laws and the wander as known, though they are learned, and so is a little too sure. */
const CAUTION = 1.2;
const STAMP_VARIANCE = 1e-18;
const BOUND_DEVIATIONS = 6;
/** How far a crystal may leave its track while nobody is watching, say when a fan starts. */
const UNSEEN_SKEW_CHANGE = 2e-6;

/** Beyond any oscillator, even against a master that slews as fast as the kernel allows. */
const MOST_SKEW = 0.15;

export interface Circumstances {
  readonly moment: Moment;
  /** How far our own corrections have moved the clock by then. */
  readonly correctionSeconds: number;
  readonly silenceSeconds: number;
  readonly upstreamSeconds: number;
  readonly isConfirmed: boolean;
}

/** Turns the bank's beliefs into one estimate with its error bars. */
export function assess(tracker: Tracker, circumstances: Circumstances): Estimate {
  const { moment, correctionSeconds, silenceSeconds, upstreamSeconds, isConfirmed } = circumstances;
  const { bank, learner } = tracker;
  const offset = bank.blend((filter) => filter.expect(moment, 1, 0));
  const skew = bank.leader.skewAt(moment.atSeconds);
  const { state, covariance } = bank.leader.belief;
  const pathDelaySeconds = state.get(0, DELAY);
  const { jitterSeconds } = learner.laws.down;
  // The allowance for a master's own corrections is caution enough.
  const caution = upstreamSeconds ** 2 > offset.variance / 4 ? 1 : CAUTION;
  const uncertaintySeconds = caution * Math.sqrt(offset.variance + learner.anchorVariance + STAMP_VARIANCE);
  // No packet arrives before it is sent, so at worst the whole round trip lies in one direction.
  const asymmetrySeconds =
    Math.abs(pathDelaySeconds) + jitterSeconds + BOUND_DEVIATIONS * Math.sqrt(Math.abs(covariance.get(DELAY, DELAY)));
  const unseenSeconds = UNSEEN_SKEW_CHANGE * silenceSeconds + tracker.contradictionSeconds + tracker.unexplainedSeconds;
  return {
    offsetSeconds: offset.mean + correctionSeconds,
    uncertaintySeconds,
    errorBoundSeconds: asymmetrySeconds + BOUND_DEVIATIONS * uncertaintySeconds + unseenSeconds,
    skew: skew.mean,
    skewUncertainty: CAUTION * Math.sqrt(skew.variance),
    pathDelaySeconds,
    jitterSeconds,
    confirmed: isConfirmed && !tracker.isContradicted && Math.abs(skew.mean) < MOST_SKEW,
  };
}
