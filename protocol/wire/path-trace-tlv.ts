import type { ClockIdentity } from './identity.ts';
import { TLV_TYPES, type Tlv } from './messages.ts';

const IDENTITY_BYTES = 8;

/** The clocks that an Announce came through (IEEE 1588 16.2); empty if it has no PATH_TRACE TLV. */
export function readPathTraceTlv(tlvs: readonly Tlv[]): ClockIdentity[] {
  const value = tlvs.find((tlv) => tlv.type === TLV_TYPES.pathTrace)?.value;
  const path: ClockIdentity[] = [];
  for (let at = 0; value !== undefined && at + IDENTITY_BYTES <= value.length; at += IDENTITY_BYTES) {
    path.push(value.readBigUInt64BE(at));
  }
  return path;
}

export function pathTraceTlv(path: readonly ClockIdentity[]): Tlv {
  const value = Buffer.allocUnsafe(path.length * IDENTITY_BYTES);
  for (const [index, identity] of path.entries()) value.writeBigUInt64BE(identity, index * IDENTITY_BYTES);
  return { type: TLV_TYPES.pathTrace, value };
}
