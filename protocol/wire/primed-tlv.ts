import { type Message, TLV_TYPES, type Tlv } from './messages.ts';

/** The type is from the experimental range, which others use too. The value starts with this name and version. */
const PREFIX = Buffer.from('kptp\x01', 'latin1');
const NONCE_BYTES = 6;
const VALUE_BYTES = PREFIX.length + 1 + NONCE_BYTES;
export const NONCE_RANGE = 2 ** (8 * NONCE_BYTES);

/** `ask` and `agree` are Signaling messages. A `primer` is thrown away, and the `timed` messages follow it. */
const ROLES = ['ask', 'agree', 'primer', 'timed'] as const;

/** What every message of the primed exchange carries. */
export interface PrimedMark {
  readonly role: (typeof ROLES)[number];
  /** The client's choice, which each answer repeats, so that an old answer cannot pass for a new one. */
  readonly nonce: number;
}

export function primedTlv({ role, nonce }: PrimedMark): Tlv {
  const value = Buffer.allocUnsafe(VALUE_BYTES);
  value.set(PREFIX);
  value.writeUInt8(ROLES.indexOf(role), PREFIX.length);
  value.writeUIntBE(nonce, PREFIX.length + 1, NONCE_BYTES);
  return { type: TLV_TYPES.primedExchange, value };
}

/** Undefined for a message that is not part of a primed exchange. */
export function readPrimedMark({ tlvs }: Pick<Message, 'tlvs'>): PrimedMark | undefined {
  for (const { type, value } of tlvs) {
    if (type !== TLV_TYPES.primedExchange || value.length < VALUE_BYTES) continue;
    const role = ROLES[value.readUInt8(PREFIX.length)];
    if (role === undefined || PREFIX.compare(value, 0, PREFIX.length) !== 0) continue;
    return { role, nonce: value.readUIntBE(PREFIX.length + 1, NONCE_BYTES) };
  }
  return undefined;
}
