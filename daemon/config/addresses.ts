import { isIP, isIPv4, isIPv6, SocketAddress } from 'node:net';
import type { Address } from '../../protocol/link.ts';
import { BadValue, quote } from '../../text/findings.ts';
import type { NetworkTransport } from '../../transport/transport.ts';

const MAC_ADDRESS = /^[0-9a-f]{1,2}([:-][0-9a-f]{1,2}){5}$/i;
const INTERFACE_NAME = /^[^\s/\p{C}]+$/u;
/** The limit for an interface's alternative name. Its primary name has at most 15 bytes. */
const MAX_NAME_BYTES = 127;

export const ADDRESS_KINDS: Record<NetworkTransport, string> = {
  UDPv4: 'an IPv4 address',
  UDPv6: 'an IPv6 address',
  L2: 'a MAC address',
};

export function transportOf(text: string): NetworkTransport | undefined {
  if (isIPv4(text)) return 'UDPv4';
  if (isIPv6(text)) return 'UDPv6';
  return MAC_ADDRESS.test(text) ? 'L2' : undefined;
}

/** The protocol compares addresses as text, so each gets the one spelling that the transports report. */
export function normaliseAddress(text: string): Address | undefined {
  switch (transportOf(text)) {
    case 'UDPv4':
      return text;
    case 'UDPv6':
      // A port has one interface, so a zone such as %eth0 adds nothing.
      return new SocketAddress({ address: text.replace(/%.*/, ''), family: 'ipv6' }).address;
    case 'L2':
      return text
        .split(/[:-]/)
        .map((octet) => octet.toLowerCase().padStart(2, '0'))
        .join(':');
    case undefined:
      return undefined;
  }
}

export function parsePortName(text: string): string {
  if (isIP(text)) return normaliseAddress(text) ?? text;
  if (INTERFACE_NAME.test(text) && Buffer.byteLength(text) <= MAX_NAME_BYTES) return text;
  throw new BadValue(
    `${quote(text)} is neither an interface name (at most ${MAX_NAME_BYTES} bytes, with no space or slash) nor an IP address`,
  );
}
