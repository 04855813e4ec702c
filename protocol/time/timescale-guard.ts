import type { Sample } from '../../servo/discipline/types.ts';
import type { Leap } from '../../servo/host.ts';
import { toSeconds } from '../../servo/units.ts';
import type { TimeProperties } from '../snapshot.ts';
import { wireOffsetNs } from './time-properties.ts';

/** How near to the UTC offset a jump must be to look like a change of timescale. */
const TOLERANCE_SECONDS = 0.5;

/** An Announce's time properties, checked against the previous one, so that one bad message cannot move the clock. */
export interface CheckedTime {
  /** With the leap flag that two messages in a row last agreed on. */
  readonly timeProperties: TimeProperties;
  readonly statedLeap: Leap;
  /** The previous Announce gave the same offset between the master's timestamps and UTC. */
  readonly isOffsetRepeated: boolean;
}

export function checkTime(stated: TimeProperties, earlier: CheckedTime | undefined): CheckedTime {
  if (earlier === undefined) return { timeProperties: stated, statedLeap: stated.leap, isOffsetRepeated: false };
  return {
    timeProperties: stated.leap === earlier.statedLeap ? stated : { ...stated, leap: earlier.timeProperties.leap },
    statedLeap: stated.leap,
    isOffsetRepeated: wireOffsetNs(stated) === wireOffsetNs(earlier.timeProperties),
  };
}

/**
 * A master that changes between UTC and TAI seems to jump by the UTC offset until its Announce arrives, which may be
 * late or lost. So samples that show a jump of just that size are dropped until the next Announce.
 */
export class TimescaleGuard {
  private suspected: CheckedTime | undefined;

  /** `latest` is a new object for each Announce of the master. */
  admits({ direction, transitNs }: Sample, latest: CheckedTime): boolean {
    if (direction === 'roundTrip') return true;
    if (!latest.isOffsetRepeated) return false;
    const { currentUtcOffset } = latest.timeProperties;
    const differenceSeconds = Math.abs(toSeconds(transitNs)) - currentUtcOffset;
    const isSuspect = currentUtcOffset > 0 && Math.abs(differenceSeconds) < TOLERANCE_SECONDS;
    this.suspected = isSuspect ? (this.suspected ?? latest) : undefined;
    return this.suspected !== latest;
  }
}
