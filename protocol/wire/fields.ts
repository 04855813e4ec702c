import { clamp, NS_PER_SECOND } from '../../servo/units.ts';
import type { PortIdentity } from './identity.ts';
import type { ClockQuality, MessageType } from './messages.ts';

/** Where each field of the common header (IEEE 1588 13.3) starts. */
export const HEADER = {
  messageType: 0,
  version: 1,
  messageLength: 2,
  domainNumber: 4,
  flags: 6,
  correctionField: 8,
  sourcePortIdentity: 20,
  sequenceId: 30,
  controlField: 32,
  logMessageInterval: 33,
} as const;

export const HEADER_BYTES = 34;
export const TLV_HEADER_BYTES = 4;

/** Where each field of a body starts. Message types that share a field have it in the same place. */
export const BODY = {
  timestamp: 34,
  requestingPortIdentity: 44,
  currentUtcOffset: 44,
  priority1: 47,
  clockQuality: 48,
  priority2: 52,
  grandmasterIdentity: 53,
  stepsRemoved: 61,
  timeSource: 63,
  targetPortIdentity: 34,
  startingBoundaryHops: 44,
  boundaryHops: 45,
  action: 46,
} as const;

/** The length of each message without its TLVs. */
export const FIXED_BYTES: Record<MessageType, number> = {
  Sync: 44,
  Delay_Req: 44,
  Pdelay_Req: 54,
  Pdelay_Resp: 54,
  Follow_Up: 44,
  Delay_Resp: 54,
  Pdelay_Resp_Follow_Up: 54,
  Announce: 64,
  Signaling: 44,
  Management: 48,
};

const LATEST_TIMESTAMP_NS = 2n ** 48n * NS_PER_SECOND - 1n;
const INT64_MAX = 2n ** 63n - 1n;
const INTERVAL_UNITS_PER_SECOND = 1e9 * 2 ** 16;

// Buffer's own 64-bit methods make several BigInts for each value, which slows every message. A DataView makes none.
const scratch = new DataView(new ArrayBuffer(8));

function loadScratch(bytes: Buffer, at: number): DataView {
  scratch.setInt32(0, bytes.readInt32BE(at));
  scratch.setInt32(4, bytes.readInt32BE(at + 4));
  return scratch;
}

export function readInt64(bytes: Buffer, at: number): bigint {
  return loadScratch(bytes, at).getBigInt64(0);
}

export function readUint64(bytes: Buffer, at: number): bigint {
  return loadScratch(bytes, at).getBigUint64(0);
}

/** Signed or unsigned. */
export function write64(bytes: Buffer, at: number, value: bigint): void {
  scratch.setBigUint64(0, value);
  bytes.writeInt32BE(scratch.getInt32(0), at);
  bytes.writeInt32BE(scratch.getInt32(4), at + 4);
}

export function readTimestamp(bytes: Buffer, at: number): bigint {
  return BigInt(bytes.readUIntBE(at, 6)) * NS_PER_SECOND + BigInt(bytes.readUInt32BE(at + 6));
}

export function isValidTimestamp(bytes: Buffer, at: number): boolean {
  return bytes.readUInt32BE(at + 6) < 1e9;
}

export function writeTimestamp(bytes: Buffer, at: number, timeNs: bigint): void {
  const representableNs = timeNs < 0n ? 0n : timeNs > LATEST_TIMESTAMP_NS ? LATEST_TIMESTAMP_NS : timeNs;
  bytes.writeUIntBE(Number(representableNs / NS_PER_SECOND), at, 6);
  bytes.writeUInt32BE(Number(representableNs % NS_PER_SECOND), at + 6);
}

/** Seconds. The largest value stands for one that is too big to represent, and reads as infinite. */
export function readTimeInterval(bytes: Buffer, at: number): number {
  const scaled = readInt64(bytes, at);
  return scaled === INT64_MAX ? Number.POSITIVE_INFINITY : Number(scaled) / INTERVAL_UNITS_PER_SECOND;
}

export function writeTimeInterval(bytes: Buffer, at: number, seconds: number): void {
  writeSaturated(bytes, at, BigInt(Math.round(clamp(seconds * INTERVAL_UNITS_PER_SECOND, -(2 ** 63), 2 ** 63))));
}

export function writeSaturated(bytes: Buffer, at: number, value: bigint): void {
  write64(bytes, at, value > INT64_MAX ? INT64_MAX : value < -INT64_MAX ? -INT64_MAX : value);
}

export function readPortIdentity(bytes: Buffer, at: number): PortIdentity {
  return { clockIdentity: readUint64(bytes, at), portNumber: bytes.readUInt16BE(at + 8) };
}

export function writePortIdentity(bytes: Buffer, at: number, identity: PortIdentity): void {
  write64(bytes, at, identity.clockIdentity);
  bytes.writeUInt16BE(identity.portNumber, at + 8);
}

export function readClockQuality(bytes: Buffer, at: number): ClockQuality {
  return {
    clockClass: bytes.readUInt8(at),
    clockAccuracy: bytes.readUInt8(at + 1),
    offsetScaledLogVariance: bytes.readUInt16BE(at + 2),
  };
}

export function writeClockQuality(bytes: Buffer, at: number, quality: ClockQuality): void {
  bytes.writeUInt8(quality.clockClass, at);
  bytes.writeUInt8(quality.clockAccuracy, at + 1);
  bytes.writeUInt16BE(quality.offsetScaledLogVariance, at + 2);
}
