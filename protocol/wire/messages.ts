import type { ClockIdentity, PortIdentity } from './identity.ts';

/** The messageType field of each message. */
export const MESSAGE_CODES = {
  Sync: 0x0,
  Delay_Req: 0x1,
  Pdelay_Req: 0x2,
  Pdelay_Resp: 0x3,
  Follow_Up: 0x8,
  Delay_Resp: 0x9,
  Pdelay_Resp_Follow_Up: 0xa,
  Announce: 0xb,
  Signaling: 0xc,
  Management: 0xd,
} as const;

export type MessageType = keyof typeof MESSAGE_CODES;

export const MESSAGE_TYPES = Object.keys(MESSAGE_CODES) as readonly MessageType[];

/** Bits of flagField (IEEE 1588-2008 13.3.2.6), read as one big-endian word. */
export const FLAGS = {
  leap61: 0x0001,
  leap59: 0x0002,
  currentUtcOffsetValid: 0x0004,
  ptpTimescale: 0x0008,
  timeTraceable: 0x0010,
  frequencyTraceable: 0x0020,
  synchronizationUncertain: 0x0040,
  alternateMaster: 0x0100,
  twoStep: 0x0200,
  unicast: 0x0400,
} as const;

/** The logMessageInterval of a message that states none. */
export const NO_INTERVAL = 0x7f;

export interface Header {
  readonly transportSpecific: number;
  readonly minorVersion: number;
  readonly domainNumber: number;
  readonly flags: number;
  /** Nanoseconds times 2^16. */
  readonly correctionField: bigint;
  readonly sourcePortIdentity: PortIdentity;
  readonly sequenceId: number;
  readonly logMessageInterval: number;
}

export interface Tlv {
  readonly type: number;
  readonly value: Buffer;
}

export const TLV_TYPES = {
  management: 0x0001,
  managementErrorStatus: 0x0002,
  organizationExtension: 0x0003,
  requestUnicast: 0x0004,
  grantUnicast: 0x0005,
  cancelUnicast: 0x0006,
  acknowledgeCancelUnicast: 0x0007,
  pathTrace: 0x0008,
  alternateTimeOffset: 0x0009,
  netSyncRequest: 0x21fe,
  netSyncResponse: 0x21ff,
  primedExchange: 0x2b70,
  enhancedAccuracyMetrics: 0x4001,
  authentication: 0x8009,
} as const;

export const NO_TLVS: readonly Tlv[] = [];

export interface ClockQuality {
  readonly clockClass: number;
  readonly clockAccuracy: number;
  readonly offsetScaledLogVariance: number;
}

/** What best-master selection knows of a grandmaster. */
export interface Grandmaster extends ClockQuality {
  readonly identity: ClockIdentity;
  readonly priority1: number;
  readonly priority2: number;
}

/** `timestampNs` is the message's one timestamp, whichever name the standard gives it in that type. */
export interface TimedBody {
  readonly type: 'Sync' | 'Delay_Req' | 'Pdelay_Req' | 'Follow_Up';
  readonly timestampNs: bigint;
}

export interface ResponseBody {
  readonly type: 'Delay_Resp' | 'Pdelay_Resp' | 'Pdelay_Resp_Follow_Up';
  readonly timestampNs: bigint;
  readonly requestingPortIdentity: PortIdentity;
}

export interface AnnounceBody {
  readonly type: 'Announce';
  readonly timestampNs: bigint;
  readonly currentUtcOffset: number;
  readonly grandmaster: Grandmaster;
  readonly stepsRemoved: number;
  readonly timeSource: number;
}

export interface SignalingBody {
  readonly type: 'Signaling';
  readonly targetPortIdentity: PortIdentity;
}

export interface ManagementBody {
  readonly type: 'Management';
  readonly targetPortIdentity: PortIdentity;
  readonly startingBoundaryHops: number;
  readonly boundaryHops: number;
  readonly action: number;
}

export type Body = TimedBody | ResponseBody | AnnounceBody | SignalingBody | ManagementBody;

export interface Message<B extends Body = Body> {
  readonly header: Header;
  readonly body: B;
  readonly tlvs: readonly Tlv[];
}

/** Event messages are the ones that are timestamped. */
export function isEventMessage(type: MessageType): boolean {
  return MESSAGE_CODES[type] < 8;
}

export function hasFlag(header: Header, flag: number): boolean {
  return (header.flags & flag) !== 0;
}

/** When a Sync left its master, from a Follow_Up or a one-step Sync. Undefined for any other message. */
export function departureNs({ header, body }: Message): bigint | undefined {
  const hasDeparture = body.type === 'Follow_Up' || (body.type === 'Sync' && !hasFlag(header, FLAGS.twoStep));
  return hasDeparture ? body.timestampNs : undefined;
}

/** correctionField to the nearest nanosecond. */
export function correctionNs(header: Header): bigint {
  return (header.correctionField + 0x8000n) >> 16n;
}

/** Seconds between messages as the sender states it, unless it states none or an absurd one. */
export function statedIntervalSeconds(header: Header): number | undefined {
  return Math.abs(header.logMessageInterval) <= 10 ? 2 ** header.logMessageInterval : undefined;
}

export function nextSequenceId(sequenceId: number): number {
  return (sequenceId + 1) & 0xffff;
}

/** How far `sequenceId` is ahead of `earlier`, allowing for wrap-around; negative if it is behind. */
export function sequenceLead(sequenceId: number, earlier: number): number {
  return ((sequenceId - earlier + 0x8000) & 0xffff) - 0x8000;
}
