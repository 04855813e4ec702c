// How a message shows that it belongs to a primed exchange. All but the Sync carry a TLV. ptp4l 3.1 logs an error for
// each Sync with a TLV that it overhears, so a Sync is marked in the nanoseconds of its approximate timestamp.
import { NS_PER_SECOND } from '../../servo/units.ts';
import type { PortIdentity } from './identity.ts';
import { FLAGS, hasFlag, type Message, TLV_TYPES } from './messages.ts';

const PORT_NUMBER_BIT = 0x8000;

/** The TLV's type is from the experimental range, which others use too. Its value starts with this name and version. */
const PREFIX = Buffer.from('kptp\x01', 'latin1');
const NONCE_BYTES = 6;
const VALUE_BYTES = PREFIX.length + 1 + NONCE_BYTES;
export const NONCE_RANGE = 2 ** (8 * NONCE_BYTES);

/** The nanoseconds of a Sync are this, plus its role and the low bits of the nonce. */
const SYNC_BASE_NS = 0x2b70_0000;
const SYNC_NONCE_RANGE = 0x1_0000;

/** `ask` and `agree` are Signaling messages. A `primer` is thrown away, and the `timed` messages follow it. */
const ROLES = ['ask', 'agree', 'primer', 'timed'] as const;

export interface PrimedMark {
  readonly role: (typeof ROLES)[number];
  /** The client's choice, which each answer repeats, so that an old answer cannot pass for a new one. */
  readonly nonce: number;
}

/**
 * The messages go under a port number of their own. A device that overhears them then never takes them for its
 * master's, and a transparent clock does not confuse their sequenceIds with those of the plain messages.
 */
export function primedIdentity(identity: PortIdentity): PortIdentity {
  return { ...identity, portNumber: identity.portNumber | PORT_NUMBER_BIT };
}

export function withPrimedMark({ header: plain, body, tlvs }: Message, { role, nonce }: PrimedMark): Message {
  const header = { ...plain, sourcePortIdentity: primedIdentity(plain.sourcePortIdentity) };
  if (body.type === 'Sync') {
    const markNs = BigInt(SYNC_BASE_NS + ROLES.indexOf(role) * SYNC_NONCE_RANGE + (nonce % SYNC_NONCE_RANGE));
    const timestampNs = body.timestampNs - (body.timestampNs % NS_PER_SECOND) + markNs;
    return { header, body: { ...body, timestampNs }, tlvs };
  }
  const value = Buffer.allocUnsafe(VALUE_BYTES);
  value.set(PREFIX);
  value.writeUInt8(ROLES.indexOf(role), PREFIX.length);
  value.writeUIntBE(nonce, PREFIX.length + 1, NONCE_BYTES);
  return { header, body, tlvs: [...tlvs, { type: TLV_TYPES.primedExchange, value }] };
}

/** Undefined for a message that is not part of a primed exchange. */
export function readPrimedMark({ header, body, tlvs }: Message): PrimedMark | undefined {
  if (!(header.sourcePortIdentity.portNumber & PORT_NUMBER_BIT && hasFlag(header, FLAGS.unicast))) return undefined;
  if (body.type === 'Sync') {
    const markNs = Number(body.timestampNs % NS_PER_SECOND) - SYNC_BASE_NS;
    const role = ROLES[Math.floor(markNs / SYNC_NONCE_RANGE)];
    return role && hasFlag(header, FLAGS.twoStep) ? { role, nonce: markNs % SYNC_NONCE_RANGE } : undefined;
  }
  const value = tlvs.find(({ type }) => type === TLV_TYPES.primedExchange)?.value;
  if (!value || value.length < VALUE_BYTES || PREFIX.compare(value, 0, PREFIX.length) !== 0) return undefined;
  const role = ROLES[value.readUInt8(PREFIX.length)];
  return role && { role, nonce: value.readUIntBE(PREFIX.length + 1, NONCE_BYTES) };
}

/** Whether a message with this mark repeats as much of `nonce` as it has room for. */
export function repeatsNonce({ body }: Message, mark: PrimedMark, nonce: number): boolean {
  return mark.nonce === (body.type === 'Sync' ? nonce % SYNC_NONCE_RANGE : nonce);
}
