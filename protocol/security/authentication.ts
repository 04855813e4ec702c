import type * as Crypto from 'node:crypto';
import type { Authentication, SecurityAssociation, SecurityKey } from '../settings.ts';
import { encode } from '../wire/encode.ts';
import { HEADER } from '../wire/fields.ts';
import { type Message, TLV_TYPES } from '../wire/messages.ts';

/** Where each field of the AUTHENTICATION TLV (IEEE 1588-2019 16.14) starts. Its optional fields are not used. */
const FIELD = { spp: 0, secParamIndicator: 1, keyId: 2, icv: 6 } as const;
const ZERO_CORRECTION = Buffer.alloc(8);

/** Loaded at its first use, which spares most daemons over a MiB. */
const crypto = (): typeof Crypto => process.getBuiltinModule('node:crypto');

/** Encodes a message with an AUTHENTICATION TLV at its end. */
export function encodeSigned(message: Message, { association, activeKeyId }: Authentication): Buffer {
  const key = association.keys.find(({ id }) => id === activeKeyId);
  if (key === undefined) throw new RangeError(`Security association ${association.spp} has no key ${activeKeyId}`);
  const value = Buffer.alloc(FIELD.icv + key.icvLength);
  value.writeUInt8(association.spp, FIELD.spp);
  value.writeUInt32BE(key.id, FIELD.keyId);

  const bytes = encode({ ...message, tlvs: [...message.tlvs, { type: TLV_TYPES.authentication, value }] });
  const icvStart = bytes.length - key.icvLength;
  bytes.set(integrityCheckValue(bytes.subarray(0, icvStart), key, association), icvStart);
  return bytes;
}

/**
 * Whether `bytes`, which decoded to `message`, end in an integrity check value (ICV) from one of the association's
 * keys.
 */
export function isAuthentic(message: Message, bytes: Buffer, association: SecurityAssociation): boolean {
  const tlv = message.tlvs.at(-1);
  if (tlv?.type !== TLV_TYPES.authentication || tlv.value.length < FIELD.icv) return false;
  const { value } = tlv;
  if (value.readUInt8(FIELD.spp) !== association.spp || value.readUInt8(FIELD.secParamIndicator) !== 0) return false;
  const key = association.keys.find(({ id }) => id === value.readUInt32BE(FIELD.keyId));
  if (key === undefined || value.length !== FIELD.icv + key.icvLength) return false;

  const icv = value.subarray(FIELD.icv);
  const covered = bytes.subarray(0, icv.byteOffset - bytes.byteOffset);
  return crypto().timingSafeEqual(icv, integrityCheckValue(covered, key, association));
}

function integrityCheckValue(covered: Buffer, key: SecurityKey, association: SecurityAssociation): Buffer {
  const hmac = crypto().createHmac('sha256', key.secret);
  if (association.allow_mutable) {
    hmac.update(covered.subarray(0, HEADER.correctionField)).update(ZERO_CORRECTION);
    hmac.update(covered.subarray(HEADER.correctionField + ZERO_CORRECTION.length));
  } else {
    hmac.update(covered);
  }
  return hmac.digest().subarray(0, key.icvLength);
}
