import type { Moment } from '../packet.ts';
import type { Direction } from '../servo.ts';
import { calmSigns, type PathSummary, summarisePath } from './held-offset.ts';
import type { Tracker } from './tracker.ts';
import { TUNING } from './tuning.ts';

/** Whether the packets have stopped fitting, in a way that a queue in one direction does not account for. */
export function isInDoubt(tracker: Tracker): boolean {
  const { monitor } = tracker;
  const isUnexplained = (direction: Direction): boolean => {
    const { state, isFar, heardSeconds, sinceSeconds } = monitor.detectors[direction];
    if (state === 'early' || (isFar && monitor.isUnguided)) return true;
    return (isFar || heardSeconds - sinceSeconds > TUNING.lastingSeconds / 2) && !monitor.isQueue(direction);
  };
  if (monitor.changed.length > 0 && tracker.isUnsound) return true;
  return monitor.isNarrow || monitor.detourSeconds !== 0 || monitor.changed.some(isUnexplained);
}

/**
 * Whether a fresh tracker of the latest packets should replace the incumbent. It always fits them better, so the
 * question is whether the incumbent's past is still worth more.
 */
export function wins(challenger: Tracker, incumbent: Tracker, moment: Moment): boolean {
  const { monitor } = incumbent;
  const [before, now] = [summarisePath(incumbent), summarisePath(challenger)];
  const isLonger =
    now.delaySeconds > Math.abs(before.delaySeconds) + before.jittersSeconds[0] + before.jittersSeconds[1];
  // While only one direction is queued, the jump test can follow the time by the other.
  const hasOneQueue = isLonger && monitor.changed.filter((direction) => monitor.isScattered(direction)).length === 1;
  if (monitor.isImpossible && !hasOneQueue) return true;
  if (!challenger.path.knowsBack || challenger.monitor.changed.length > 0) return false;
  if (incumbent.isUnsound && !challenger.isUnsound) return true;
  if (monitor.directions.some((direction) => hasCleared(challenger, incumbent, direction))) return true;
  const moved = monitor.changed.filter((direction) => hasFloorMoved(challenger, incumbent, direction, moment));
  const isCoasting = monitor.directions.every((direction) => direction === 'roundTrip' || moved.includes(direction));
  const risk = trackingVariance(challenger, moment) + Math.min(...now.jittersSeconds) ** 2 / 4;
  const isMirrored = monitor.suggestsClock && !isLonger;
  if (isCoasting && (isMirrored || risk < trackingVariance(incumbent, moment))) return true;
  return (moved.length > 0 || monitor.detourSeconds !== 0) && isNewPath(incumbent, before, now, moment);
}

/** Whether one direction's new floor is here to stay: the queue that the incumbent began in has ended, or it has lasted. */
function isNewPath({ isHolding, monitor }: Tracker, before: PathSummary, now: PathSummary, moment: Moment): boolean {
  if (isHolding && now.delaySeconds < before.delaySeconds) return true;
  return monitor.hasLasted(moment.atSeconds) && calmSigns(before, now).length === 2;
}

/** By how much the time may have moved, if what the tracker leaves out is not the path's doing. */
export function doubtSeconds({ monitor }: Tracker, atSeconds: number): number {
  const unexplainedSeconds = Math.max(
    Math.abs(monitor.unwitnessedSeconds),
    Math.abs(monitor.detourSeconds) * Math.min(1, (atSeconds - monitor.troubledSinceSeconds) / TUNING.characterSeconds),
  );
  if (
    unexplainedSeconds > 0 ||
    !monitor.isFar ||
    (!monitor.suggestsClock && monitor.changed.every((one) => monitor.isQueue(one)))
  )
    return unexplainedSeconds / 2;
  const sizeOf = (direction: Direction): number => Math.abs(monitor.detectors[direction].shiftSeconds);
  const least = monitor.changed.reduce((a, b) => (sizeOf(a) < sizeOf(b) ? a : b));
  const { state, isFar, sinceSeconds } = monitor.detectors[least];
  if (!isFar || (state === 'late' && !monitor.suggestsClock && monitor.isScattered(least))) return 0;
  return (
    (sizeOf(least) / 2) * (monitor.isUnguided ? 1 : Math.min(1, (atSeconds - sinceSeconds) / TUNING.lastingSeconds))
  );
}

/** How well the better direction's next packet is known. */
export function trackingVariance({ bank, monitor }: Tracker, moment: Moment): number {
  const of = (direction: Direction): number => bank.blend((filter) => filter.expect(moment, direction)).variance;
  return monitor.back === 'up' ? Math.min(of('down'), of('up')) : of('down');
}

/** Whether what the incumbent has learned of this direction was a queue, or its own error. */
function hasCleared(challenger: Tracker, incumbent: Tracker, direction: Direction): boolean {
  const { state, isNarrow, usualJitterSeconds } = incumbent.monitor.detectors[direction];
  const widthSeconds = Math.min(incumbent.path.distributions[direction].widthSeconds, usualJitterSeconds);
  const growthSeconds = summarisePath(challenger).delaySeconds - Math.abs(summarisePath(incumbent).delaySeconds);
  // Where the delays wander, their jitter comes and goes too.
  const ratio =
    TUNING.otherKindRatio * (1 + incumbent.bank.history.wanderingShare * Number(incumbent.bank.history.isWandering));
  const isNarrower = ratio * challenger.path.distributions[direction].mixture.jitterSeconds < widthSeconds;
  return (state === 'early' || isNarrow) && isNarrower && growthSeconds < usualJitterSeconds;
}

/** Whether the challenger's floor lies outside the incumbent's delays, or its like delays lie above half of them. */
function hasFloorMoved(challenger: Tracker, incumbent: Tracker, direction: Direction, moment: Moment): boolean {
  const distribution = incumbent.path.distributions[direction];
  const { floorSeconds, mixture } = challenger.path.distributions[direction];
  const gapSeconds =
    challenger.bank.leader.expect(moment, direction).mean - incumbent.bank.leader.expect(moment, direction).mean;
  const { downWander, upWander } = incumbent.bank.leader.noise;
  const marginSeconds = distribution.widthSeconds + 3 * Math.sqrt(Math.max(downWander, upWander));
  const missSeconds = gapSeconds + floorSeconds;
  const { medianSeconds, jitterSeconds } = distribution.mixture;
  const isShifted = missSeconds > medianSeconds && Math.abs(mixture.jitterSeconds - jitterSeconds) < jitterSeconds / 3;
  const isBeyond = 1 - distribution.rank(missSeconds - marginSeconds) < TUNING.farLateChance;
  return missSeconds < distribution.floorSeconds - marginSeconds || isShifted || isBeyond;
}
