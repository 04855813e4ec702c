import { MESSAGE_CODES, MESSAGE_TYPES, type MessageType, TLV_TYPES, type Tlv } from './messages.ts';

const VALUE_BYTES = { requestUnicast: 6, grantUnicast: 8, cancelUnicast: 2, acknowledgeCancelUnicast: 2 } as const;
const KINDS = Object.keys(VALUE_BYTES) as Negotiation['kind'][];
const RENEWAL_INVITED = 0x01;

/**
 * One TLV of unicast negotiation (IEEE 1588 16.1.4). A grant with a duration of 0 is a denial. A cancellation has no
 * interval or duration.
 */
export interface Negotiation {
  readonly kind: keyof typeof VALUE_BYTES;
  readonly messageType: MessageType;
  readonly logInterval: number;
  readonly durationSeconds: number;
}

export function cancellation(kind: Negotiation['kind'], messageType: MessageType): Negotiation {
  return { kind, messageType, logInterval: 0, durationSeconds: 0 };
}

export function readNegotiation({ type, value }: Tlv): Negotiation | undefined {
  const kind = KINDS.find((name) => TLV_TYPES[name] === type);
  if (kind === undefined || value.length < VALUE_BYTES[kind]) return undefined;
  const messageType = MESSAGE_TYPES.find((name) => MESSAGE_CODES[name] === value.readUInt8(0) >> 4);
  if (messageType === undefined) return undefined;
  if (!hasTerms(kind)) return cancellation(kind, messageType);
  return { kind, messageType, logInterval: value.readInt8(1), durationSeconds: value.readUInt32BE(2) };
}

export function negotiationTlv({ kind, messageType, logInterval, durationSeconds }: Negotiation): Tlv {
  const value = Buffer.alloc(VALUE_BYTES[kind]);
  value.writeUInt8(MESSAGE_CODES[messageType] << 4, 0);
  if (hasTerms(kind)) {
    value.writeInt8(logInterval, 1);
    value.writeUInt32BE(durationSeconds, 2);
  }
  if (kind === 'grantUnicast' && durationSeconds > 0) value.writeUInt8(RENEWAL_INVITED, 7);
  return { type: TLV_TYPES[kind], value };
}

function hasTerms(kind: Negotiation['kind']): boolean {
  return kind === 'requestUnicast' || kind === 'grantUnicast';
}
