// Addresses as text and as bytes. A parser gives undefined for text of another kind.
import { isIPv4, isIPv6, SocketAddress } from 'node:net';

const IPV6_BYTES = 16;

export function parseIpv4(text: string): Buffer | undefined {
  return isIPv4(text) ? Buffer.from(text.split('.').map(Number)) : undefined;
}

export function formatIpv4(bytes: Buffer): string {
  return bytes.join('.');
}

export function parseIpv6(text: string): Buffer | undefined {
  if (!isIPv6(text)) return undefined;
  const [head = [], tail = []] = text.replace(/%.*/, '').split('::').map(groupBytes);
  return Buffer.from([...head, ...Buffer.alloc(IPV6_BYTES - head.length - tail.length), ...tail]);
}

function groupBytes(groups: string): number[] {
  if (groups === '') return [];
  return groups.split(':').flatMap((group) => [...(parseIpv4(group) ?? Buffer.from(group.padStart(4, '0'), 'hex'))]);
}

/** In the shortest form, so that equal addresses are equal strings. */
export function formatIpv6(bytes: Buffer): string {
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

export function parseMac(text: string): Buffer | undefined {
  return /^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/i.test(text) ? Buffer.from(text.replaceAll(':', ''), 'hex') : undefined;
}

export function formatMac(bytes: Buffer): string {
  return bytes.toString('hex').replace(/..(?!$)/g, '$&:');
}
