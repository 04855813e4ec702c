import type { Sample } from '../../servo/discipline/types.ts';
import type { Clock, Timers } from '../../servo/host.ts';
import type { MeasuredLink } from '../gptp/as-capable.ts';
import type { Address, Link } from '../link.ts';
import type { ManagementAnswer } from '../management/responder.ts';
import type { Announcement } from '../selection/announcement.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { NodeSettings, PortSettings } from '../settings.ts';
import type { NodeEvent } from '../snapshot.ts';
import type { SourceMethod } from '../sources/source-snapshot.ts';
import type { Timebase } from '../time/timebase.ts';
import type { PortIdentity } from '../wire/identity.ts';
import type { Body, ManagementBody, Message, MessageType, ResponseBody, TimedBody } from '../wire/messages.ts';
import type { PortCounters } from './counters.ts';
import type { Draft, Outbox } from './outbox.ts';
import type { PortState } from './state-machine.ts';

/** A message as it arrived. */
export interface Arrival<B extends Body = Body> extends Message<B> {
  readonly from: Address;
  /** When it reached the wire, on our clock. Only event messages are timestamped: the others have 0. */
  readonly ownTimestampNs: bigint;
}

export interface ManagementForwarder {
  fromHost(request: Message<ManagementBody>, onResponse: (response: Buffer) => void): void;
  /** Returns false if the message was over the limit. */
  fromNetwork(message: Arrival<ManagementBody>, source: PortContext): boolean;
}

/** What a port may ask of its node. */
export interface NodeContext {
  readonly clock: Clock;
  readonly timers: Timers;
  readonly timebase: Timebase;
  readonly forwarder: ManagementForwarder;
  settings(): NodeSettings;
  random(): number;
  emit(event: NodeEvent): void;
  /** What to announce now, if anything. */
  announcement(): Announcement | undefined;
  /** Each method of measuring a master is a source of its own, and `plain` is the default. */
  observe(sample: Sample, master: ForeignMaster, method?: SourceMethod): void;
  expectSyncEvery(intervalSeconds: number, master: ForeignMaster, method?: SourceMethod): void;
  /** A baseline servo takes only one source. */
  comparesSources(): boolean;
  /** It keeps its own time, and would serve it if no better grandmaster did. */
  hasTimeToLead(): boolean;
  /** Runs the state decision again, because one of its inputs has changed. */
  review(): void;
  netSyncData(asked: Link): Buffer;
  manage(request: Message<ManagementBody>, receiver: PortContext): ManagementAnswer;
}

/** Where a profile departs from IEEE 1588. */
export interface PortProfile {
  /** The width of the range over which the gaps between delay requests vary, as a share of their mean. */
  readonly requestSpread: number;
  sends(type: 'Announce' | 'Sync' | 'Pdelay_Req'): boolean;
  outgoing(draft: Draft): Draft;
  accepts(type: MessageType): boolean;
  /** Whether a message counts as the master's, though it has another port identity. */
  countsAsMaster(arrival: Arrival): boolean;
  linkMeasured(link: MeasuredLink): void;
}

/** What the parts of a port tell it of the clocks that it serves. */
export interface ServedClients {
  requested(request: Arrival<TimedBody>): void;
  answeredPeerDelay(response: Arrival<ResponseBody>, sentNs: bigint | undefined): void;
  addresses(): Address[];
}

/** What the parts of a port may ask of it. */
export interface PortContext {
  readonly node: NodeContext;
  readonly identity: PortIdentity;
  /** As configured, but with the intervals that are in force. */
  readonly settings: PortSettings;
  readonly profile: PortProfile;
  readonly state: PortState;
  /** The master that this port follows. */
  readonly master: ForeignMaster | undefined;
  /** That master first, and then those that the port only measures. */
  readonly measuredMasters: readonly ForeignMaster[];
  /** The port stands by, and sends its own time so that clients can measure it. */
  readonly isAlternate: boolean;
  /** Whether the port sends placeholder Announce messages, which tell its clients that time will come. */
  readonly passesOnPlaceholders: boolean;
  /** The mechanism in use, which `Auto` may have chosen. */
  readonly delayMechanism: 'E2E' | 'P2P';
  readonly outbox: Outbox;
  readonly counters: PortCounters;
  readonly clients: ServedClients;
}
