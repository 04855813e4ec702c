import type { LockState } from '../../servo/discipline/types.ts';
import type { AnnouncementKind } from './announcement.ts';

/**
 * What a node offers on its master ports.
 * - `relay`: its master's time, in the grandmaster's name
 * - `verify`: what it offered before, for the few samples that it takes to check a new grandmaster's time
 * - `lead`: its own time in its own name, as grandmaster or in holdover
 * - `wait`: no time, only a placeholder Announce which says that time is on its way
 * - `idle`: nothing
 */
export type Role = 'relay' | 'verify' | 'lead' | 'wait' | 'idle';

interface Situation {
  readonly lock: LockState;
  /** Recent Syncs from the present grandmaster agree with the clock. */
  readonly confirmed: boolean;
  /** What the selected master offers; undefined if there is none. */
  readonly offer: AnnouncementKind | undefined;
  /** The clock has never been set by anything better than a stand-in. */
  readonly provisional: boolean;
  /** A placeholder is heard, and this node has no better time of its own. */
  readonly awaiting: boolean;
  readonly mayLead: boolean;
  /** It has clients, and will reach its master's time by a slew that they can follow. */
  readonly slewsGently: boolean;
}

export function chooseRole({ lock, confirmed, offer, provisional, awaiting, mayLead, slewsGently }: Situation): Role {
  if (offer === undefined) {
    if (awaiting) return 'wait';
    return mayLead || lock === 'holdover' ? 'lead' : 'idle';
  }
  if (lock === 'locked' && confirmed) return 'relay';
  if (lock === 'unlocked' && slewsGently) return 'lead';
  if (offer === 'time' && (provisional || lock === 'unlocked')) return 'wait';
  if (lock === 'unlocked') return 'idle';
  return lock === 'locked' ? 'verify' : 'lead';
}

export function servesTime(role: Role): boolean {
  return role === 'relay' || role === 'verify' || role === 'lead';
}
