import { complete, type Draft } from '../port/outbox.ts';
import { decode } from '../wire/decode.ts';
import { encode } from '../wire/encode.ts';
import type { Header, ManagementBody, Message } from '../wire/messages.ts';

/** A management message for our domain from a program on this host. File permissions stand in for authentication. */
export function readLocalRequest(bytes: Buffer, domainNumber: number): Message<ManagementBody> | undefined {
  const request = decode(bytes);
  if (typeof request === 'string' || request.body.type !== 'Management') return undefined;
  const { header, body, tlvs } = request;
  return header.domainNumber === domainNumber ? { header, body, tlvs } : undefined;
}

/** A message that names its own source, for the program that sent a request with this header. */
export function encodeLocal(draft: Draft, { domainNumber, transportSpecific, sourcePortIdentity }: Header): Buffer {
  return encode(complete(draft, sourcePortIdentity, domainNumber, { transportSpecific, ptp_minor_version: 0 }, false));
}
