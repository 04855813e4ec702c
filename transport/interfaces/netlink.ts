// Synchronous rtnetlink requests. The kernel queues its reply before the write returns.
import { closeSync, readSync, writeSync } from 'node:fs';
import type { Addon } from '../sockets/addon.ts';
import { int32, readInt32, readUint16, uint16, zeros } from '../sockets/c-types.ts';

export const AF_NETLINK = 16;
const NLM_F_REQUEST = 1;
const NLMSG_ERROR = 2;
const MESSAGE_HEADER_BYTES = 16;
const ATTRIBUTE_HEADER_BYTES = 4;
/** The top bits of an attribute's type are flags. */
const ATTRIBUTE_TYPE_MASK = 0x3fff;

const reply = Buffer.allocUnsafe(32_768);

/** The reply without its header, valid until the next request; undefined if it is an error. Throws without netlink. */
export function ask(addon: Addon, type: number, parts: readonly Buffer[]): Buffer | undefined {
  const body = Buffer.concat(parts);
  const header = [int32(MESSAGE_HEADER_BYTES + body.length), uint16(type), uint16(NLM_F_REQUEST), zeros(8)];
  const fd = addon.socket(AF_NETLINK, 0);
  try {
    writeSync(fd, Buffer.concat([...header, body]));
    readSync(fd, reply);
  } finally {
    closeSync(fd);
  }
  return readUint16(reply.subarray(4)) === NLMSG_ERROR
    ? undefined
    : reply.subarray(MESSAGE_HEADER_BYTES, readInt32(reply));
}

export function attribute(type: number, value: Buffer): Buffer {
  return Buffer.concat([uint16(ATTRIBUTE_HEADER_BYTES + value.length), uint16(type), value, zeros(-value.length & 3)]);
}

export function readAttributes(bytes: Buffer = zeros(0)): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let rest = bytes; rest.length >= ATTRIBUTE_HEADER_BYTES; ) {
    const length = Math.max(readUint16(rest), ATTRIBUTE_HEADER_BYTES);
    attributes.set(readUint16(rest.subarray(2)) & ATTRIBUTE_TYPE_MASK, rest.subarray(ATTRIBUTE_HEADER_BYTES, length));
    rest = rest.subarray(length + (-length & 3));
  }
  return attributes;
}
