import type { Moment } from '../packet.ts';
import type { Direction } from '../servo.ts';
import type { HopEstimate } from '../source/estimator.ts';
import type { Anchor } from './anchor-choice.ts';
import { floorsOf } from './delay/path-model.ts';
import { DELAY } from './filter/belief.ts';
import type { Tracker } from './tracker.ts';

/** The filter takes the distributions and the wander as known, though they are learned, and so is a little too sure. */
const CAUTION = 1.3;
/** Added where the floor moves or the clock is unstable, since the bank's models then fit only roughly. */
const ROUGH_MODEL_CAUTION = 0.3;
/** Timestamps are whole nanoseconds. */
const TIMESTAMP_VARIANCE = 1e-18;
const BOUND_DEVIATIONS = 6;
/** Beyond any oscillator, even against a master that slews as fast as the kernel allows. */
const MOST_SKEW = 0.15;
/** After this many late Syncs with no answer between them, nothing shows that it is a queue and not the time. */
const UNCHECKED_SYNCS = 3;
/** After this many usual gaps with no answer, the way back counts as silent and not just lossy. */
const UNANSWERED_GAPS = 6;
/** A model this unsure fits early packets only because it fits anything. */
const VAGUE_JITTERS = 30;

export interface Circumstances {
  readonly anchor: Anchor;
  readonly moment: Moment;
  readonly upstreamSeconds: number;
  /** The usual time between two measurements of the way back. */
  readonly returnGapSeconds: number;
  readonly isConfirmed: boolean;
}

/** Turns the bank's beliefs into one estimate with its error bars. */
export function assess(tracker: Tracker, circumstances: Circumstances): HopEstimate {
  const { anchor, moment, upstreamSeconds, isConfirmed } = circumstances;
  const { bank, path, monitor } = tracker;
  const offset = bank.blend((filter) => filter.expect(moment));
  const skew = bank.leader.skewAt(moment.atSeconds);
  const { belief, noise } = bank.leader;
  const floors = floorsOf(path);
  const pathDelaySeconds = belief.state.get(0, DELAY) + floors.meanSeconds;
  const { jitterSeconds } = path.distributions.down.mixture;
  // The allowance for a master's own corrections is caution enough.
  const caution =
    upstreamSeconds ** 2 > offset.variance / 4 ? 1 : CAUTION + ROUGH_MODEL_CAUTION * bank.history.roughness;
  const uncertaintySeconds =
    caution * Math.sqrt(offset.variance + anchor.variance + (monitor.slowerPathVariance ?? 0) + TIMESTAMP_VARIANCE);
  const delayVariance = Math.abs(belief.covariance.get(DELAY, DELAY)) + Math.max(noise.downWander, noise.upWander);
  // No packet arrives before it is sent, so at worst the slower direction's whole delay is error.
  const slowerSeconds = Math.abs(pathDelaySeconds) + Math.abs(floors.asymmetrySeconds - anchor.mean);
  const ownBoundSeconds =
    slowerSeconds + jitterSeconds + BOUND_DEVIATIONS * (Math.sqrt(delayVariance) + uncertaintySeconds);
  const [earlySeconds, lateSeconds] = [
    Math.max(tracker.earlinessSeconds('down'), tracker.earlinessSeconds(monitor.back)),
    uncheckedLatenessSeconds(tracker),
  ];
  const unansweredSeconds = monitor.detectors.down.heardSeconds - monitor.detectors[monitor.back].heardSeconds;
  const isUnanswered = unansweredSeconds > UNANSWERED_GAPS * circumstances.returnGapSeconds;
  const isVague = uncertaintySeconds > VAGUE_JITTERS * jitterSeconds;
  const isContradicted =
    (monitor.isEarly && (earlySeconds > 0 || isVague)) || (isUnanswered && lateSeconds > ownBoundSeconds);
  return {
    offsetSeconds: offset.mean + anchor.mean,
    uncertaintySeconds,
    skew: skew.mean,
    skewUncertainty: CAUTION * Math.sqrt(skew.variance),
    pathDelaySeconds,
    jitterSeconds,
    confirmed: isConfirmed && !isContradicted && Math.abs(skew.mean) < MOST_SKEW,
  };
}

/** By how much packets are late, while no other direction shows that it is a queue and not the time. */
function uncheckedLatenessSeconds({ monitor, recent }: Tracker): number {
  const { down, [monitor.back]: back } = monitor.detectors;
  if (!(down.isLate && (back.isLate || monitor.back === 'roundTrip' || monitor.syncsSinceReturn >= UNCHECKED_SYNCS)))
    return 0;
  const latenessOf = (direction: Direction): number => Math.min(...recent.missesSeconds(direction, UNCHECKED_SYNCS));
  return Math.max(0, latenessOf('down'), back.isLate ? latenessOf(monitor.back) : 0);
}
