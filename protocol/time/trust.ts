import { unlockLimitSeconds } from '../../servo/discipline/lock-tracker.ts';
import type { DisciplineState } from '../../servo/discipline/types.ts';
import type { Clock, Timers } from '../../servo/host.ts';
import { earliestDateNs, type NodeSettings } from '../settings.ts';
import type { SyncState, Withholding } from '../snapshot.ts';
import type { OwnSource } from './own-source.ts';
import { isVouchedFor, type Provenance, type RankedProvenance, type Trust, trustIn } from './provenance.ts';

/**
 * A stand-in's time counts as `agreed` once it has had clients for this long. That is longer than spanning tree blocks
 * a new port, so hosts that boot together cannot outrank the network before they hear it.
 */
const AGREED_AFTER_SECONDS = 60;

export interface TrustHost {
  readonly clock: Clock;
  readonly timers: Timers;
  readonly discipline: DisciplineState;
  readonly ownSource: Pick<OwnSource, 'state'>;
  settings(): NodeSettings;
  /** This node is configured to lead: its data set beats the defaults, or every port is serverOnly. */
  isMeantToLead(): boolean;
  /** Another program keeps the clock, and says that it is right. */
  isClockSynchronised(): boolean;
}

/**
 * The one place that decides how far this node's time can be trusted, and whether it may be served. What the node
 * announces, and all that its host tells the operator, the kernel and applications, follows from this.
 */
export class TimeTrust {
  /** The clock runs free, and is too far from its master's time to pass that on. */
  isIndependent = false;
  /** The provenance of the time that the clock was last locked to. */
  private source: Provenance | undefined;
  private isSynchronised = false;
  private wasSynchronised = false;
  private followedSinceSeconds: number | undefined;
  private readonly host: TrustHost;

  constructor(host: TrustHost) {
    this.host = host;
  }

  /** The provenance of the time that this node would serve as grandmaster. */
  get own(): RankedProvenance {
    const { discipline, isMeantToLead, timers, ownSource } = this.host;
    if (ownSource.state === 'expired') return 'agreed';
    if (isMeantToLead()) return 'configured';
    if (this.isSynchronised) return 'synchronised';
    if (this.source !== undefined && discipline.keepsTime) {
      if (discipline.state !== 'unlocked' && trustIn(this.source) === 'full') return 'holdover';
      if (discipline.state !== 'unlocked' ? this.source === 'agreed' : discipline.report().holdoverExpired) {
        return 'agreed';
      }
    }
    const followedSeconds = timers.nowSeconds() - (this.followedSinceSeconds ?? Number.POSITIVE_INFINITY);
    return followedSeconds >= AGREED_AFTER_SECONDS ? 'agreed' : 'unknown';
  }

  /** Why this node must not serve its own time. Time that came from a master is served whatever its date. */
  get withholding(): Withholding | undefined {
    const { clock, discipline, settings } = this.host;
    if (discipline.hasLocked && discipline.keepsTime) return undefined;
    const dateNs = clock.nowNs();
    if (dateNs < (earliestDateNs(settings()) ?? dateNs)) return { reason: 'before-earliest-date', dateNs };
    const isAwaited = settings().wait_for_synchronised_clock && !this.wasSynchronised;
    return isAwaited ? { reason: 'not-synchronised', dateNs } : undefined;
  }

  /** The provenance that this node passes on while it is locked to a master with this one. */
  relayed(provenance: Provenance): Provenance {
    if (!this.isIndependent) return provenance;
    return isVouchedFor(trustIn(provenance)) ? 'independent' : 'unknown';
  }

  trust(state: SyncState): Trust {
    if (state === 'unlocked') return 'none';
    if (state !== 'grandmaster') return trustIn(this.source ?? 'unknown');
    // An unconfigured grandmaster with no clients may simply be cut off from the network.
    const isAlone = this.followedSinceSeconds === undefined && !this.host.isMeantToLead();
    return isAlone ? 'relative' : trustIn(this.own);
  }

  /** Reads the clock's present condition. Call it before each election. */
  update(): void {
    const { discipline, settings, isClockSynchronised } = this.host;
    this.isSynchronised = isClockSynchronised();
    this.wasSynchronised ||= this.isSynchronised;

    const estimate = settings().free_running ? discipline.estimate() : undefined;
    // This is the limit at which a steered clock unlocks. It is halved for the way back, as hysteresis.
    const limitSeconds = unlockLimitSeconds(estimate) / (this.isIndependent ? 2 : 1);
    this.isIndependent = Math.abs(estimate?.offsetSeconds ?? 0) > limitSeconds;
  }

  lockedTo(provenance: Provenance): void {
    this.source = provenance;
    this.followedSinceSeconds = undefined;
  }

  /** Another clock has measured its delay to this one, while it leads. */
  followed(): void {
    this.followedSinceSeconds ??= this.host.timers.nowSeconds();
  }
}
