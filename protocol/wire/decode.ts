import { LIMITS } from '../support/limits.ts';
import {
  BODY,
  FIXED_BYTES,
  HEADER,
  HEADER_BYTES,
  isValidTimestamp,
  readClockQuality,
  readInt64,
  readPortIdentity,
  readTimestamp,
  readUint64,
  TLV_HEADER_BYTES,
} from './fields.ts';
import {
  type AnnounceBody,
  type Body,
  FLAGS,
  type Header,
  hasFlag,
  MESSAGE_CODES,
  MESSAGE_TYPES,
  type Message,
  type MessageType,
  NO_TLVS,
  type Tlv,
} from './messages.ts';

export type DecodeFailure = 'malformed' | 'ptp_v1' | 'unknown_version' | 'too_many_tlvs';

const TYPE_BY_CODE = new Map<number, MessageType>(MESSAGE_TYPES.map((type) => [MESSAGE_CODES[type], type]));

/** Never throws. The values of the TLVs are views into `bytes`. */
export function decode(bytes: Buffer): Message | DecodeFailure {
  if (bytes.length < HEADER_BYTES) return 'malformed';
  const version = bytes.readUInt8(HEADER.version) & 0x0f;
  if (version !== 2) return version === 1 ? 'ptp_v1' : 'unknown_version';

  const type = TYPE_BY_CODE.get(bytes.readUInt8(HEADER.messageType) & 0x0f);
  // Whatever follows messageLength is padding, and need not be zero.
  const length = bytes.readUInt16BE(HEADER.messageLength);
  if (type === undefined || length > bytes.length) return 'malformed';
  // Some switches leave out the reserved bytes that end a Pdelay_Req.
  const isShortRequest = type === 'Pdelay_Req' && length === FIXED_BYTES.Delay_Req;
  if (length < FIXED_BYTES[type] && !isShortRequest) return 'malformed';

  const header = readHeader(bytes);
  if (hasPreciseTimestamp(type, header) && !isValidTimestamp(bytes, BODY.timestamp)) return 'malformed';
  const tlvs = readTlvs(bytes, FIXED_BYTES[type], length);
  return typeof tlvs === 'string' ? tlvs : { header, body: readBody(bytes, type), tlvs };
}

/** Whether the message's timestamp is a measurement. In other messages it is approximate, and is not validated. */
function hasPreciseTimestamp(type: MessageType, header: Header): boolean {
  if (type === 'Sync') return !hasFlag(header, FLAGS.twoStep);
  return type === 'Follow_Up' || type === 'Delay_Resp' || type === 'Pdelay_Resp' || type === 'Pdelay_Resp_Follow_Up';
}

function readHeader(bytes: Buffer): Header {
  return {
    transportSpecific: bytes.readUInt8(HEADER.messageType) >> 4,
    minorVersion: bytes.readUInt8(HEADER.version) >> 4,
    domainNumber: bytes.readUInt8(HEADER.domainNumber),
    flags: bytes.readUInt16BE(HEADER.flags),
    correctionField: readInt64(bytes, HEADER.correctionField),
    sourcePortIdentity: readPortIdentity(bytes, HEADER.sourcePortIdentity),
    sequenceId: bytes.readUInt16BE(HEADER.sequenceId),
    logMessageInterval: bytes.readInt8(HEADER.logMessageInterval),
  };
}

function readBody(bytes: Buffer, type: MessageType): Body {
  switch (type) {
    case 'Sync':
    case 'Delay_Req':
    case 'Pdelay_Req':
    case 'Follow_Up':
      return { type, timestampNs: readTimestamp(bytes, BODY.timestamp) };
    case 'Delay_Resp':
    case 'Pdelay_Resp':
    case 'Pdelay_Resp_Follow_Up':
      return {
        type,
        timestampNs: readTimestamp(bytes, BODY.timestamp),
        requestingPortIdentity: readPortIdentity(bytes, BODY.requestingPortIdentity),
      };
    case 'Announce':
      return readAnnounce(bytes);
    case 'Signaling':
      return { type, targetPortIdentity: readPortIdentity(bytes, BODY.targetPortIdentity) };
    case 'Management':
      return {
        type,
        targetPortIdentity: readPortIdentity(bytes, BODY.targetPortIdentity),
        startingBoundaryHops: bytes.readUInt8(BODY.startingBoundaryHops),
        boundaryHops: bytes.readUInt8(BODY.boundaryHops),
        action: bytes.readUInt8(BODY.action) & 0x0f,
      };
  }
}

function readAnnounce(bytes: Buffer): AnnounceBody {
  return {
    type: 'Announce',
    timestampNs: readTimestamp(bytes, BODY.timestamp),
    currentUtcOffset: bytes.readInt16BE(BODY.currentUtcOffset),
    grandmaster: {
      identity: readUint64(bytes, BODY.grandmasterIdentity),
      priority1: bytes.readUInt8(BODY.priority1),
      priority2: bytes.readUInt8(BODY.priority2),
      ...readClockQuality(bytes, BODY.clockQuality),
    },
    stepsRemoved: bytes.readUInt16BE(BODY.stepsRemoved),
    timeSource: bytes.readUInt8(BODY.timeSource),
  };
}

function readTlvs(bytes: Buffer, start: number, end: number): readonly Tlv[] | DecodeFailure {
  if (start >= end) return NO_TLVS;
  const tlvs: Tlv[] = [];
  for (let at = start; at + TLV_HEADER_BYTES <= end; ) {
    const type = bytes.readUInt16BE(at);
    const valueStart = at + TLV_HEADER_BYTES;
    at = valueStart + bytes.readUInt16BE(at + 2);
    if (at > end) return 'malformed';
    // Some senders count their zero padding in messageLength.
    if (type === 0 && at === valueStart) continue;
    if (tlvs.length === LIMITS.tlvsPerMessage) return 'too_many_tlvs';
    tlvs.push({ type, value: bytes.subarray(valueStart, at) });
  }
  return tlvs;
}
