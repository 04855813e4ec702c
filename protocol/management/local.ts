import { complete } from '../port/outbox.ts';
import { decode } from '../wire/decode.ts';
import { encode } from '../wire/encode.ts';
import { answerManagement, type ManagedNode } from './responder.ts';

/** Answers a management message from a program on this host. File permissions stand in for authentication. */
export function answerLocalManagement(bytes: Buffer, domainNumber: number, node: ManagedNode): Buffer[] {
  const request = decode(bytes);
  if (typeof request === 'string' || request.body.type !== 'Management') return [];
  const { header, body, tlvs } = request;
  if (header.domainNumber !== domainNumber) return [];

  const clock = { clockIdentity: node.clockIdentity, portNumber: 0 };
  const versions = { transportSpecific: header.transportSpecific, ptp_minor_version: 0 };
  const { replies } = answerManagement({ header, body, tlvs }, node);
  return replies.map((reply) => encode(complete(reply, clock, domainNumber, versions, false)));
}
