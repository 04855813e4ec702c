import { LIMITS } from '../support/limits.ts';
import { TLV_HEADER_BYTES } from './fields.ts';
import { TLV_TYPES, type Tlv } from './messages.ts';

/** The types that a boundary clock passes on even if it does not know them (IEEE 1588-2019 14.2.2). */
const PROPAGATED_RANGE = { first: 0x4000, last: 0x7fff };

function isPropagated({ type }: Tlv): boolean {
  // We state the accuracy anew for each hop.
  if (type === TLV_TYPES.enhancedAccuracyMetrics) return false;
  return type === TLV_TYPES.alternateTimeOffset || (type >= PROPAGATED_RANGE.first && type <= PROPAGATED_RANGE.last);
}

/** Copies of those TLVs of an Announce that are meant for the whole domain, such as SMPTE's metadata or a time zone. */
export function readPropagatedTlvs(tlvs: readonly Tlv[]): Tlv[] {
  const copies: Tlv[] = [];
  let freeBytes: number = LIMITS.propagatedTlvBytes;
  for (const { type, value } of tlvs.filter(isPropagated)) {
    if (TLV_HEADER_BYTES + value.length > freeBytes) continue;
    freeBytes -= TLV_HEADER_BYTES + value.length;
    copies.push({ type, value: Buffer.from(value) });
  }
  return copies;
}
