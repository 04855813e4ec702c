import { isDeepStrictEqual } from 'node:util';
import type { Accuracy, ClockEstimate } from '../../servo/discipline/types.ts';
import type { TimeProperties } from '../snapshot.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import { type Announcement, PERFECT } from './announcement.ts';
import type { Election } from './election.ts';
import { aboveDefaults, placeholderGrandmaster, withBetterPriority2 } from './rank.ts';

type Errors = 'accuracy' | 'grandmasterError';

/** The grandmaster whose time is announced, and the path from it. */
type Origin = Omit<Announcement, 'timeProperties' | Errors>;

/**
 * A change that is announced at once. One of `time` is sent twice, since clients accept it only when it is repeated.
 */
type AnnounceChange = 'none' | 'origin' | 'time';

const CHECKED_PROPERTIES = ['ptpTimescale', 'currentUtcOffset', 'leap'] as const;

/** Keeps what a node announces in its present role. */
export class Announcer {
  private latest: Omit<Announcement, Errors> | undefined;
  private readonly clockIdentity: ClockIdentity;
  private readonly election: Election;

  constructor(clockIdentity: ClockIdentity, election: Election) {
    this.clockIdentity = clockIdentity;
    this.election = election;
  }

  update(timeProperties: TimeProperties): AnnounceChange {
    const before = this.latest;
    const origin = this.origin();
    this.latest = origin && { ...origin, timeProperties };
    if (before === undefined || origin === undefined) return before === origin ? 'none' : 'origin';
    if (CHECKED_PROPERTIES.some((name) => before.timeProperties[name] !== timeProperties[name])) return 'time';
    const isSameOffer = before.kind === origin.kind && before.provenance === origin.provenance;
    // A neighbour that chose by the old path could close a loop.
    const isSamePath =
      before.stepsRemoved === origin.stepsRemoved && isDeepStrictEqual(before.pathTrace, origin.pathTrace);
    return isSameOffer && isSamePath && before.grandmaster.identity === origin.grandmaster.identity ? 'none' : 'origin';
  }

  /** `later` is the estimate as expected by the time that clients have heard the next Announce. */
  announcement(now: ClockEstimate | undefined, later: ClockEstimate | undefined): Announcement | undefined {
    const { latest } = this;
    if (latest === undefined) return undefined;
    if (latest.kind === 'placeholder') return { ...latest, accuracy: undefined, grandmasterError: undefined };
    const accuracy = servedAccuracy(now, later);
    const ownError = latest.grandmasterDrifts ? accuracy : undefined;
    const grandmasterError = latest.stepsRemoved === 0 ? ownError : this.election.parent?.grandmasterError;
    return { ...latest, accuracy, grandmasterError };
  }

  private origin(): Origin | undefined {
    const { clockIdentity, election } = this;
    const upstream = election.parent ?? election.awaited;
    switch (election.role) {
      case 'lead': {
        const kind = election.isStandIn ? 'stand-in' : 'time';
        const grandmaster = election.ownGrandmaster();
        const { provenance, drifts: grandmasterDrifts } = election;
        const path = { stepsRemoved: 0, pathTrace: [clockIdentity], propagatedTlvs: [] };
        const serverOnlyGrandmaster = election.hasUpstreamPort ? aboveDefaults(grandmaster) : undefined;
        return { kind, provenance, grandmaster, serverOnlyGrandmaster, grandmasterDrifts, ...path };
      }
      case 'relay': {
        const origin = upstream && { ...this.addHop(upstream), provenance: election.provenance };
        if (origin === undefined || !election.servesOwnTimescale) return origin;
        // The path trace stays, to prevent loops. This node's own identity and quality replace the grandmaster's.
        const grandmaster = withBetterPriority2(election.ownGrandmaster());
        return { ...origin, kind: 'stand-in', grandmaster, serverOnlyGrandmaster: aboveDefaults(grandmaster) };
      }
      case 'wait': {
        const grandmaster = placeholderGrandmaster(clockIdentity);
        return upstream && { ...this.addHop(upstream), kind: 'placeholder', provenance: 'unknown', grandmaster };
      }
      case 'verify':
        return this.latest;
      case 'idle':
        return undefined;
    }
  }

  private addHop({
    kind,
    provenance,
    grandmaster,
    grandmasterDrifts,
    stepsRemoved,
    pathTrace,
    propagatedTlvs,
  }: Origin): Origin {
    return {
      kind,
      provenance,
      grandmaster,
      grandmasterDrifts,
      propagatedTlvs,
      stepsRemoved: stepsRemoved + 1,
      pathTrace: [...pathTrace, this.clockIdentity],
    };
  }
}

/** An offset that is not yet steered out counts as error in the time that we send. */
function servedAccuracy(now: ClockEstimate | undefined, later: ClockEstimate | undefined): Accuracy {
  if (now === undefined || later === undefined) return PERFECT;
  return {
    uncertaintySeconds: Math.hypot(now.uncertaintySeconds, now.offsetSeconds),
    errorBoundSeconds: Math.max(now.errorBoundSeconds, later.errorBoundSeconds),
  };
}
