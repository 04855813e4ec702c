import {
  BODY,
  FIXED_BYTES,
  HEADER,
  TLV_HEADER_BYTES,
  write64,
  writeClockQuality,
  writePortIdentity,
  writeTimestamp,
} from './fields.ts';
import {
  type AnnounceBody,
  type Body,
  type Header,
  MESSAGE_CODES,
  type Message,
  type MessageType,
} from './messages.ts';

/** Obsolete in version 2.1, but older hardware still tells messages apart by it. */
const CONTROL_FIELDS: Record<MessageType, number> = {
  Sync: 0,
  Delay_Req: 1,
  Follow_Up: 2,
  Delay_Resp: 3,
  Management: 4,
  Pdelay_Req: 5,
  Pdelay_Resp: 5,
  Pdelay_Resp_Follow_Up: 5,
  Announce: 5,
  Signaling: 5,
};

export function encode({ header, body, tlvs }: Message): Buffer {
  let at = FIXED_BYTES[body.type];
  let length = at;
  for (const tlv of tlvs) length += TLV_HEADER_BYTES + tlv.value.length;

  // Unlike Buffer.alloc, this draws on Node's pool, which is several times faster for small messages.
  const bytes = Buffer.allocUnsafe(length).fill(0);
  writeHeader(bytes, header, body.type);
  writeBody(bytes, body);
  for (const { type, value } of tlvs) {
    bytes.writeUInt16BE(type, at);
    bytes.writeUInt16BE(value.length, at + 2);
    bytes.set(value, at + TLV_HEADER_BYTES);
    at += TLV_HEADER_BYTES + value.length;
  }
  return bytes;
}

function writeHeader(bytes: Buffer, header: Header, type: MessageType): void {
  bytes.writeUInt8((header.transportSpecific << 4) | MESSAGE_CODES[type], HEADER.messageType);
  bytes.writeUInt8((header.minorVersion << 4) | 2, HEADER.version);
  bytes.writeUInt16BE(bytes.length, HEADER.messageLength);
  bytes.writeUInt8(header.domainNumber, HEADER.domainNumber);
  bytes.writeUInt16BE(header.flags, HEADER.flags);
  write64(bytes, HEADER.correctionField, header.correctionField);
  writePortIdentity(bytes, HEADER.sourcePortIdentity, header.sourcePortIdentity);
  bytes.writeUInt16BE(header.sequenceId, HEADER.sequenceId);
  bytes.writeUInt8(header.minorVersion === 0 ? CONTROL_FIELDS[type] : 0, HEADER.controlField);
  bytes.writeInt8(header.logMessageInterval, HEADER.logMessageInterval);
}

function writeBody(bytes: Buffer, body: Body): void {
  if ('timestampNs' in body) writeTimestamp(bytes, BODY.timestamp, body.timestampNs);
  else writePortIdentity(bytes, BODY.targetPortIdentity, body.targetPortIdentity);

  if ('requestingPortIdentity' in body) {
    writePortIdentity(bytes, BODY.requestingPortIdentity, body.requestingPortIdentity);
  } else if (body.type === 'Announce') {
    writeAnnounce(bytes, body);
  } else if (body.type === 'Management') {
    bytes.writeUInt8(body.startingBoundaryHops, BODY.startingBoundaryHops);
    bytes.writeUInt8(body.boundaryHops, BODY.boundaryHops);
    bytes.writeUInt8(body.action, BODY.action);
  }
}

function writeAnnounce(bytes: Buffer, body: AnnounceBody): void {
  bytes.writeInt16BE(body.currentUtcOffset, BODY.currentUtcOffset);
  bytes.writeUInt8(body.grandmaster.priority1, BODY.priority1);
  writeClockQuality(bytes, BODY.clockQuality, body.grandmaster);
  bytes.writeUInt8(body.grandmaster.priority2, BODY.priority2);
  write64(bytes, BODY.grandmasterIdentity, body.grandmaster.identity);
  bytes.writeUInt16BE(body.stepsRemoved, BODY.stepsRemoved);
  bytes.writeUInt8(body.timeSource, BODY.timeSource);
}
