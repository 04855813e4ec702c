// Ways to hear PTP without binding its ports, so that the daemon which has them loses nothing.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { type Addon, loadAddon } from '../../../transport/sockets/addon.ts';
import { int32, uint16, zeros } from '../../../transport/sockets/c-types.ts';
import { Socket } from '../../../transport/sockets/socket.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type NetworkTransport } from '../../../transport/transport.ts';
import { PACKET_ADD_MEMBERSHIP, SOL_PACKET } from '../../../transport/wires/ethernet.ts';
import { IPV4, IPV6, type IpVersion } from '../../../transport/wires/ip-versions.ts';
import { type Heard, PTP_PORTS, unwrapIpv4 } from '../../../transport/wires/packets.ts';
import { Tap } from '../../../transport/wires/tap.ts';

export interface TapOptions {
  readonly interfaceName: string;
  readonly interfaceIndex: number;
  readonly onHeard: (heard: Heard | undefined) => void;
}

export interface OpenTap {
  readonly transports: readonly NetworkTransport[];
  close(): void;
}

/** The part of the `raw-socket` package that is used here. */
interface RawSocketPackage {
  readonly Protocol: { readonly UDP: number };
  readonly SocketLevel: { readonly SOL_SOCKET: number };
  readonly SocketOption: { readonly SO_BINDTODEVICE: number };
  createSocket(options: { protocol: number }): EventEmitter & {
    setOption(level: number, option: number, value: Buffer, length: number): void;
    close(): void;
  };
}

const PACKET_MR_ALLMULTI = 2;
const BUFFER_BYTES = 4 * 2 ** 20;

/** Without joining, a switch that snoops on multicast would send us nothing. */
function memberships(ip: IpVersion, interfaceIndex: number): Buffer[] {
  const groups = ip.groups(DEFAULT_TRANSPORT_SETTINGS).flatMap((group) => ip.parse(group) ?? []);
  return groups.map((group) => ip.membership(group, interfaceIndex));
}

function loadRawSocket(): RawSocketPackage | undefined {
  try {
    return createRequire(import.meta.url)('raw-socket');
  } catch {
    return undefined;
  }
}

function rawSocketTap(raw: RawSocketPackage, { interfaceName, interfaceIndex, onHeard }: TapOptions): OpenTap {
  const socket = raw.createSocket({ protocol: raw.Protocol.UDP });
  const set = (level: number, option: number, value: Buffer): void =>
    socket.setOption(level, option, value, value.length);
  socket.on('message', (packet: Buffer) => onHeard(unwrapIpv4(packet)));
  // A failed read loses one packet.
  socket.on('error', () => {});
  try {
    set(raw.SocketLevel.SOL_SOCKET, raw.SocketOption.SO_BINDTODEVICE, Buffer.from(interfaceName));
    for (const request of memberships(IPV4, interfaceIndex)) set(IPV4.level, IPV4.options.join, request);
  } catch (error) {
    socket.close();
    throw error;
  }
  return { transports: ['UDPv4'], close: () => socket.close() };
}

/** Undefined where the interface or the kernel lacks this version of IP. The tap still hears what is flooded. */
function joinGroups(addon: Addon, ip: IpVersion, interfaceIndex: number): Socket | undefined {
  let member: Socket | undefined;
  try {
    member = new Socket(addon, ip.family);
    for (const request of memberships(ip, interfaceIndex)) member.setAt(ip.level, ip.options.join, request);
    return member;
  } catch {
    member?.close();
    return undefined;
  }
}

function packetTap(addon: Addon, { interfaceIndex, onHeard }: TapOptions): OpenTap {
  const tap = new Tap(addon, interfaceIndex, PTP_PORTS);
  const { socket } = tap;
  socket.enlargeBuffers(BUFFER_BYTES);
  const allMulticast = Buffer.concat([int32(interfaceIndex), uint16(PACKET_MR_ALLMULTI), zeros(10)]);
  socket.setAt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, allMulticast);
  const members = [IPV4, IPV6].map((ip) => joinGroups(addon, ip, interfaceIndex));
  socket.watch(() => tap.read(onHeard));
  const close = (): void => {
    for (const each of [socket, ...members]) each?.close();
  };
  return { transports: ['UDPv4', 'UDPv6', 'L2'], close };
}

/**
 * A raw IP socket misses what the host drops, so it is only the fallback. Undefined if neither native module was built.
 */
export function openTap(options: TapOptions): OpenTap | undefined {
  const addon = loadAddon();
  if (addon) return packetTap(addon, options);
  const raw = loadRawSocket();
  return raw && rawSocketTap(raw, options);
}
