import { TLV_TYPES, type Tlv } from './messages.ts';

/** Each value starts with the organizationId of IEEE 802.1 and a subtype, of three bytes each. */
const FOLLOW_UP_INFORMATION = { prefix: 0x0080c2_000001, bytes: 28 };
const INTERVAL_REQUEST = { prefix: 0x0080c2_000002, bytes: 12 };
const PREFIX_BYTES = 6;
/** The neighbour is to go on computing its rate ratio and its link delay. */
const KEEP_COMPUTING = 0x03;

/** What an interval request may hold instead of an interval (802.1AS-2011 10.5.4.3.6). */
export const INTERVAL_CODES = { unchanged: -128, initial: 126, stop: 127 } as const;

/** Each is a base-2 logarithm of seconds, or one of `INTERVAL_CODES`. */
export interface IntervalRequest {
  readonly Pdelay_Req: number;
  readonly Sync: number;
  readonly Announce: number;
}

function organizationTlv({ prefix, bytes }: typeof INTERVAL_REQUEST, fields: readonly number[]): Tlv {
  const value = Buffer.alloc(bytes);
  value.writeUIntBE(prefix, 0, PREFIX_BYTES);
  value.set(fields, PREFIX_BYTES);
  return { type: TLV_TYPES.organizationExtension, value };
}

/**
 * 802.1AS 11.4.4.3. A port sends the time of its own clock, which a relay steers to the grandmaster's. So there is no
 * rate offset to state, and a change of grandmaster reaches clients only as that steering.
 */
export const FOLLOW_UP_INFORMATION_TLV = organizationTlv(FOLLOW_UP_INFORMATION, []);

export function intervalRequestTlv({ Pdelay_Req, Sync, Announce }: IntervalRequest): Tlv {
  return organizationTlv(INTERVAL_REQUEST, [Pdelay_Req, Sync, Announce, KEEP_COMPUTING]);
}

export function readIntervalRequest({ type, value }: Tlv): IntervalRequest | undefined {
  if (type !== TLV_TYPES.organizationExtension || value.length < INTERVAL_REQUEST.bytes) return undefined;
  if (value.readUIntBE(0, PREFIX_BYTES) !== INTERVAL_REQUEST.prefix) return undefined;
  const field = (index: number): number => value.readInt8(PREFIX_BYTES + index);
  return { Pdelay_Req: field(0), Sync: field(1), Announce: field(2) };
}
