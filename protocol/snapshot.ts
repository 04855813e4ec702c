import type { Accuracy, DisciplineEvent, DisciplineReport, LockState } from '../servo/discipline/types.ts';
import type { Leap } from '../servo/host.ts';
import type { ClientSnapshot } from './clients/client.ts';
import type { Incapability } from './gptp/as-capable.ts';
import type { Address } from './link.ts';
import type { BeaconHold } from './port/beacon-hold.ts';
import type { PortState } from './port/state-machine.ts';
import type { SourcesSnapshot } from './sources/source-snapshot.ts';
import type { Trust } from './time/provenance.ts';
import type { ClockIdentity, PortIdentity } from './wire/identity.ts';
import type { Grandmaster, MessageType } from './wire/messages.ts';

export const SYNC_STATES = ['unlocked', 'locked', 'holdover', 'grandmaster'] as const;
export type SyncState = LockState | 'grandmaster';

export const DROP_REASONS = [
  'malformed',
  'ptp_v1',
  'unknown_version',
  'too_many_tlvs',
  'other_domain',
  'other_transport_specific',
  'own_message',
  'unauthenticated',
  'replayed',
  'no_timestamp',
  'stale_timestamp',
  'duplicate',
  'unmatched',
  'loop',
  'too_many_steps',
  'unacceptable_master',
  'independent_timescale',
  'other_delay_mechanism',
  'several_peers',
  'foreign_master_limit',
  'pending_limit',
  'grant_limit',
  'grant_refused',
  'unicast_not_offered',
  'management_refused',
  'forwarding_limit',
  'monitor_limit',
  'primed_limit',
  'not_as_capable',
] as const;
export type DropReason = (typeof DROP_REASONS)[number];

/** What PORT_SERVICE_STATS_NP counts, under linuxptp's names and in its order. A timeout is any expiry of that timer. */
export const SERVICE_EVENTS = [
  'announce_timeout',
  'sync_timeout',
  'delay_timeout',
  'unicast_service_timeout',
  'unicast_request_timeout',
  'master_announce_timeout',
  'master_sync_timeout',
  'qualification_timeout',
  'sync_mismatch',
  'followup_mismatch',
] as const;
export type ServiceEvent = (typeof SERVICE_EVENTS)[number];

export interface TimeProperties {
  /** Seconds of TAI minus UTC. */
  readonly currentUtcOffset: number;
  readonly currentUtcOffsetValid: boolean;
  readonly leap: Leap;
  readonly ptpTimescale: boolean;
  readonly timeTraceable: boolean;
  readonly frequencyTraceable: boolean;
  readonly timeSource: number;
}

/** A Sync with its time, or a delay request with all of its timestamps. */
export type Exchange = 'sync' | 'delay';

export interface PortSnapshot {
  readonly name: string;
  readonly portNumber: number;
  readonly state: PortState;
  /** The one in use, which `Auto` may have chosen. */
  readonly delayMechanism: 'E2E' | 'P2P';
  readonly peerDelaySeconds: number | undefined;
  /** The neighbour's frequency over ours, once peer delay has shown it. */
  readonly neighborRateRatio: number | undefined;
  /** The delay from the master is `initial_delay`, and not a measurement. */
  readonly isDelayAssumed: boolean;
  /** Set while the master's Syncs arrive in step with Wi-Fi beacons. */
  readonly beaconHold?: BeaconHold | undefined;
  /** Why the port is not asCapable. Only a gPTP port can fail to be. */
  readonly incapability: Incapability | undefined;
  /** The port follows a master that it knows only by its Syncs. */
  readonly isMasterUnannounced: boolean;
  /** The intervals in force, which a master may dictate. */
  readonly syncIntervalSeconds: number;
  readonly delayRequestIntervalSeconds: number;
  readonly foreignMasterCount: number;
  /** Those of them that have announced twice, and offer time. */
  readonly qualifiedMasterCount: number;
  /** Unicast grants that this port has given and that are still running. */
  readonly grantCount: number;
  readonly clients: readonly ClientSnapshot[];
  readonly received: Readonly<Record<MessageType, number>>;
  readonly sent: Readonly<Record<MessageType, number>>;
  readonly dropped: Readonly<Record<DropReason, number>>;
  readonly service: Readonly<Record<ServiceEvent, number>>;
  /** Seconds since each type last came from our master; for answers, since one was addressed to us. */
  readonly masterMessageAgeSeconds: Readonly<Partial<Record<MessageType, number>>>;
  /** Seconds since each kind of exchange with our master was last complete. */
  readonly exchangeAgeSeconds: Readonly<Partial<Record<Exchange, number>>>;
  /** The master's messages since its last Sync, or since each exchange. Unlike an age, these stand still in an outage. */
  readonly announcesSinceSync: number;
  readonly syncsSinceExchange: Readonly<Record<Exchange, number>>;
  /** Seconds since each reason last dropped a packet. */
  readonly dropAgeSeconds: Readonly<Partial<Record<DropReason, number>>>;
  /** Other domains heard within the last minute. */
  readonly otherDomains: readonly number[];
}

export interface Parent {
  readonly portIdentity: PortIdentity;
  readonly address: Address;
  /** Our port that follows it. */
  readonly portName: string;
}

export type RefusedStep = NonNullable<DisciplineReport['refusedStep']>;

export interface RefusedMaster extends Omit<Parent, 'portIdentity'> {
  readonly step: RefusedStep;
}

/** `unseen` until the kernel has once called the clock synchronised. `expired` follows `holdover_limit` of holdover. */
export type OwnSourceState = 'unseen' | 'present' | 'holdover' | 'expired';

/** Why a node does not serve its own time. */
export interface Withholding {
  readonly reason: 'before-earliest-date' | 'not-synchronised';
  /** What the clock reads. */
  readonly dateNs: bigint;
}

export interface NodeSnapshot extends Omit<DisciplineReport, 'state'>, SourcesSnapshot {
  readonly state: SyncState;
  readonly trust: Trust;
  /** This node is configured to lead: its data set beats the defaults, or every port is serverOnly. */
  readonly meantToLead: boolean;
  /** The source that keeps this host's clock, if the node announces that it has one. */
  readonly ownSource: OwnSourceState;
  /** Set while this node has no master, and withholds the time that it would otherwise serve. */
  readonly withholding: Withholding | undefined;
  /** It runs free, too far from its master's time to pass that on, and serves its own. */
  readonly servesOwnTimescale: boolean;
  /** The best master whose time was refused, whether or not it is still followed. */
  readonly refusedMaster: RefusedMaster | undefined;
  /** The UTC offset that the master announces, if it is not believed. */
  readonly ignoredUtcOffset: number | undefined;
  /** Those of `stepCount` that came after the first lock. */
  readonly stepsAfterLockCount: number;
  readonly clockIdentity: ClockIdentity;
  readonly domainNumber: number;
  /** Undefined while no master is selected. */
  readonly parent: Parent | undefined;
  /** The selected grandmaster, which may be this node; undefined while there is none. */
  readonly grandmaster: Grandmaster | undefined;
  readonly stepsRemoved: number;
  /** The grandmaster, which may be this node, was never configured as one, and only hears no better clock. */
  readonly standIn: boolean;
  /** The part of the estimate's errors that the grandmaster shares, having drifted from a source that it lost. */
  readonly grandmasterError: Accuracy | undefined;
  /** The grandmaster that this node follows says that it has lost its own source of time. */
  readonly grandmasterInHoldover: boolean;
  /** The better grandmaster for which this one stands by. */
  readonly leader: ClockIdentity | undefined;
  /** It serves its own time, and a client asks for it. */
  readonly isFollowed: boolean;
  /** No master is selected, but a boundary clock upstream says that it has one and is not locked yet. */
  readonly awaitingUpstream: boolean;
  readonly timeProperties: TimeProperties;
  readonly ports: readonly PortSnapshot[];
}

/** What a node tells its host as it happens, for logs, metrics and recordings. */
export type NodeEvent =
  | Exclude<DisciplineEvent, { kind: 'lock' }>
  | { readonly kind: 'state'; readonly state: SyncState }
  | { readonly kind: 'portState'; readonly portName: string; readonly from: PortState; readonly to: PortState }
  | { readonly kind: 'master'; readonly parent: Parent | undefined; readonly grandmaster: Grandmaster | undefined }
  | { readonly kind: 'drop'; readonly portName: string; readonly reason: DropReason; readonly from: Address }
  | { readonly kind: 'jump'; readonly source: PortIdentity; readonly address: Address; readonly jumpSeconds: number }
  | { readonly kind: 'leap'; readonly leap: Leap; readonly phase: 'announced' | 'applied' }
  | {
      /** A Sync from our master, as other listeners to the same packet can name it. */
      readonly kind: 'sync';
      readonly source: PortIdentity;
      readonly sequenceId: number;
      readonly multicast: boolean;
      /** The master's departure timestamp and our arrival timestamp, both in UTC. */
      readonly sentNs: bigint;
      readonly arrivedNs: bigint;
    };

export type EventOf<Kind> = Extract<NodeEvent, { kind: Kind }>;
