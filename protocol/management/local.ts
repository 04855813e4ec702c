import { complete } from '../port/outbox.ts';
import { decode } from '../wire/decode.ts';
import { encode } from '../wire/encode.ts';
import type { ManagementBody, Message } from '../wire/messages.ts';
import { answerManagement, type ManagedNode } from './responder.ts';

/** A management message for our domain from a program on this host. File permissions stand in for authentication. */
export function readLocalRequest(bytes: Buffer, domainNumber: number): Message<ManagementBody> | undefined {
  const request = decode(bytes);
  if (typeof request === 'string' || request.body.type !== 'Management') return undefined;
  const { header, body, tlvs } = request;
  return header.domainNumber === domainNumber ? { header, body, tlvs } : undefined;
}

export function answerLocalRequest(request: Message<ManagementBody>, node: ManagedNode): Buffer[] {
  const { domainNumber, transportSpecific } = request.header;
  const clock = { clockIdentity: node.clockIdentity, portNumber: 0 };
  const versions = { transportSpecific, ptp_minor_version: 0 };
  const { replies } = answerManagement(request, node);
  return replies.map((reply) => encode(complete(reply, clock, domainNumber, versions, false)));
}
