import type { Accuracy, ClockEstimate } from '../servo/discipline-types.ts';
import { type Announcement, PERFECT } from './announcement.ts';
import type { Election } from './election.ts';
import type { ClockIdentity } from './identity.ts';
import { placeholderGrandmaster } from './role.ts';
import type { TimeProperties } from './snapshot.ts';

/** What a node announces in its present role; undefined if nothing. */
export function composeAnnouncement(
  clockIdentity: ClockIdentity,
  election: Election,
  timeProperties: TimeProperties,
  accuracy: Accuracy | undefined,
): Announcement | undefined {
  const { role, parent, awaited } = election;
  if (role === 'lead') {
    const kind = election.isStandIn ? 'stand-in' : 'time';
    const grandmaster = election.ownGrandmaster();
    return { kind, grandmaster, stepsRemoved: 0, pathTrace: [clockIdentity], timeProperties, accuracy };
  }
  const upstream = parent ?? awaited;
  if (upstream === undefined) return undefined;
  const pathTrace = [...upstream.pathTrace, clockIdentity];
  const stepsRemoved = upstream.stepsRemoved + 1;
  if (role === 'relay') {
    return {
      kind: upstream.kind,
      grandmaster: upstream.grandmaster,
      stepsRemoved,
      pathTrace,
      timeProperties,
      accuracy,
    };
  }
  if (role !== 'wait') return undefined;
  const grandmaster = placeholderGrandmaster(clockIdentity);
  return { kind: 'placeholder', grandmaster, stepsRemoved, pathTrace, timeProperties, accuracy: undefined };
}

/**
 * The accuracy of the time that we send. An offset that is not yet steered out counts as error, and the bound is
 * the one expected `later`, since clients rely on it until the next Announce.
 */
export function servedAccuracy(now: ClockEstimate | undefined, later: ClockEstimate | undefined): Accuracy {
  if (now === undefined || later === undefined) return PERFECT;
  return {
    uncertaintySeconds: Math.hypot(now.uncertaintySeconds, now.offsetSeconds),
    errorBoundSeconds: Math.max(now.errorBoundSeconds, later.errorBoundSeconds),
  };
}

/** Changes in these reach clients at once, and not with the next regular Announce. */
export function isNews(before: Announcement | undefined, after: Announcement | undefined): boolean {
  if (before === undefined || after === undefined) return before !== after;
  return (
    before.kind !== after.kind ||
    before.grandmaster.identity !== after.grandmaster.identity ||
    before.timeProperties.ptpTimescale !== after.timeProperties.ptpTimescale ||
    before.timeProperties.currentUtcOffset !== after.timeProperties.currentUtcOffset
  );
}
