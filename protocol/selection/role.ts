import type { LockState } from '../../servo/discipline/types.ts';
import { DEFAULT_NODE_SETTINGS, type NodeSettings } from '../settings.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import type { AnnouncementKind } from './announcement.ts';
import { compareGrandmasters } from './best-master.ts';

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
  /** A placeholder is heard, and this node has no time of its own that is worth more. */
  readonly awaiting: boolean;
  readonly mayLead: boolean;
}

export function chooseRole({ lock, confirmed, offer, provisional, awaiting, mayLead }: Situation): Role {
  if (offer === undefined) {
    if (awaiting) return 'wait';
    return mayLead || lock === 'holdover' ? 'lead' : 'idle';
  }
  if (lock === 'locked' && confirmed) return 'relay';
  if (offer === 'time' && (provisional || lock === 'unlocked')) return 'wait';
  if (lock === 'unlocked') return 'idle';
  return lock === 'locked' ? 'verify' : 'lead';
}

export function servesTime(role: Role): boolean {
  return role === 'relay' || role === 'verify' || role === 'lead';
}

const CLIENT_ONLY_CLASS = 255;

export function configuredGrandmaster(identity: ClockIdentity, settings: NodeSettings): Grandmaster {
  const { priority1, priority2, clockClass, clockAccuracy, offsetScaledLogVariance } = settings;
  return { identity, priority1, priority2, clockClass, clockAccuracy, offsetScaledLogVariance };
}

/** As the default data set shows this node. */
export function describedGrandmaster(identity: ClockIdentity, settings: NodeSettings): Grandmaster {
  const configured = configuredGrandmaster(identity, settings);
  return settings.clientOnly ? { ...configured, clockClass: CLIENT_ONLY_CLASS } : configured;
}

/**
 * A boundary clock in holdover claims none of the lost grandmaster's quality. It takes only a priority2 that is
 * better by one: that wins the tie against its own clients, and leaves a configured backup to take over.
 */
export function holdoverGrandmaster(configured: Grandmaster, lost: Grandmaster): Grandmaster {
  const favoured = { ...configured, priority2: Math.max(configured.priority2 - 1, 0) };
  return compareGrandmasters(lost, favoured) < 0 ? favoured : configured;
}

/** The name on a placeholder: it loses to every clock, and no client takes it for a fault. */
export function placeholderGrandmaster(identity: ClockIdentity): Grandmaster {
  return { ...configuredGrandmaster(identity, DEFAULT_NODE_SETTINGS), priority1: 255, priority2: 255 };
}

/** Whether someone ranked this node above the defaults, and so meant it to lead. */
export function isRanked(configured: Grandmaster): boolean {
  return compareGrandmasters(configured, configuredGrandmaster(configured.identity, DEFAULT_NODE_SETTINGS)) < 0;
}
