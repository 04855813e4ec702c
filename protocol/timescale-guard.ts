import type { Sample } from '../servo/discipline-types.ts';
import { toSeconds } from '../servo/units.ts';
import type { Announcement } from './announcement.ts';

const TOLERANCE_SECONDS = 0.5;

/**
 * A master that turns from UTC to TAI, or back, seems to jump by the UTC offset until we hear its Announce, which may
 * be late or lost. So a jump of just that size is not believed before the next Announce.
 */
export class TimescaleGuard {
  private suspected: Announcement | undefined;

  /** `latest` is a new object for each Announce of the master. */
  admits({ direction, transitNs }: Sample, latest: Announcement): boolean {
    if (direction === 'roundTrip') return true;
    const { currentUtcOffset } = latest.timeProperties;
    const missSeconds = Math.abs(toSeconds(transitNs)) - currentUtcOffset;
    const isSuspect = currentUtcOffset > 0 && Math.abs(missSeconds) < TOLERANCE_SECONDS;
    this.suspected = isSuspect ? (this.suspected ?? latest) : undefined;
    return this.suspected !== latest;
  }
}
