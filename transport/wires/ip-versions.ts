import { formatIpv4, formatIpv6, parseIpv4, parseIpv6 } from '../addresses/address-bytes.ts';
import { bigEndian16, int32, uint16, zeros } from '../sockets/c-types.ts';
import type { TransportSettings } from '../transport.ts';

/** All that differs between UDP over IPv4 and over IPv6. */
export interface IpVersion {
  readonly family: number;
  readonly addressBytes: number;
  readonly addressOffset: number;
  /** The level and numbers of its socket options. */
  readonly level: number;
  readonly options: Readonly<Record<'trafficClass' | 'multicastHops' | 'multicastLoop' | 'join', number>>;
  /** Options and values that narrow a socket to the packets that it asked for. */
  readonly narrowing: readonly (readonly [option: number, value: number])[];
  /** Zeros sent after each message. */
  readonly trailerBytes: number;
  parse(text: string): Buffer | undefined;
  format(bytes: Buffer): string;
  groups(settings: TransportSettings): readonly [multicast: string, peerMulticast: string];
  socketAddress(address: Buffer, port: number, interfaceIndex: number): Buffer;
  membership(group: Buffer, interfaceIndex: number): Buffer;
}

const AF_INET = 2;
const AF_INET6 = 10;
const IP_MULTICAST_ALL = 49;
const IPV6_V6ONLY = 26;
const IPV6_MULTICAST_ALL = 29;

export const IPV4: IpVersion = {
  family: AF_INET,
  addressBytes: 4,
  addressOffset: 4,
  level: 0,
  options: { trafficClass: 1, multicastHops: 33, multicastLoop: 34, join: 35 },
  narrowing: [[IP_MULTICAST_ALL, 0]],
  trailerBytes: 0,
  parse: parseIpv4,
  format: formatIpv4,
  groups: (settings) => [settings.ptp_dst_ipv4, settings.p2p_dst_ipv4],
  socketAddress: (address, port) => Buffer.concat([uint16(AF_INET), bigEndian16(port), address, zeros(8)]),
  membership: (group, interfaceIndex) => Buffer.concat([group, zeros(4), int32(interfaceIndex)]),
};

export const IPV6: IpVersion = {
  family: AF_INET6,
  addressBytes: 16,
  addressOffset: 8,
  level: 41,
  options: { trafficClass: 67, multicastHops: 18, multicastLoop: 19, join: 20 },
  narrowing: [
    [IPV6_V6ONLY, 1],
    [IPV6_MULTICAST_ALL, 0],
  ],
  // IEEE 1588 asks for two spare bytes, with which hardware that rewrites a message keeps the UDP checksum right.
  trailerBytes: 2,
  parse: parseIpv6,
  format: formatIpv6,
  groups: (settings) => [withScope(settings.ptp_dst_ipv6, settings.udp6_scope), settings.p2p_dst_ipv6],
  socketAddress: (address, port, interfaceIndex) =>
    Buffer.concat([uint16(AF_INET6), bigEndian16(port), zeros(4), address, int32(interfaceIndex)]),
  membership: (group, interfaceIndex) => Buffer.concat([group, int32(interfaceIndex)]),
};

/** The scope is the fourth digit of a multicast address. */
function withScope(group: string, scope: number): string {
  return group.replace(/^(ff.)./i, (_, prefix: string) => prefix + scope.toString(16));
}

export function ipVersionOf(settings: TransportSettings): IpVersion {
  return settings.network_transport === 'UDPv6' ? IPV6 : IPV4;
}
