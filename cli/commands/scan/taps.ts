// Ways to hear PTP without binding its ports, so that the daemon which has them loses nothing.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { formatMac } from '../../../transport/addresses/address-bytes.ts';
import { type Addon, loadAddon } from '../../../transport/sockets/addon.ts';
import { Batch } from '../../../transport/sockets/batch.ts';
import { bigEndian16, int32, uint16, zeros } from '../../../transport/sockets/c-types.ts';
import { Socket } from '../../../transport/sockets/socket.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type NetworkTransport } from '../../../transport/transport.ts';
import { IPV4, IPV6, type IpVersion } from '../../../transport/wires/ip-versions.ts';
import { type Heard, unwrapIpv4, unwrapIpv6 } from './packets.ts';

export interface TapOptions {
  readonly interfaceName: string;
  readonly interfaceIndex: number;
  readonly onHeard: (heard: Heard | undefined) => void;
}

export interface Tap {
  readonly transport: NetworkTransport;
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

const AF_PACKET = 17;
const SOL_PACKET = 263;
const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_MR_ALLMULTI = 2;
/** Where the sender's MAC address lies in `struct sockaddr_ll`. */
const SENDER_BYTES = [12, 18] as const;
const BATCH_PACKETS = 64;
/** An IP tap gets all other traffic too. */
const BUFFER_BYTES = 4 * 2 ** 20;

const FRAMINGS = {
  UDPv4: { etherType: 0x0800, ip: IPV4, unwrap: unwrapIpv4 },
  UDPv6: { etherType: 0x86dd, ip: IPV6, unwrap: unwrapIpv6 },
  L2: {
    etherType: 0x88f7,
    ip: undefined,
    unwrap: (bytes: Buffer, address: Buffer): Heard => ({
      transport: 'L2',
      from: formatMac(address.subarray(...SENDER_BYTES)),
      bytes,
    }),
  },
};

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

function rawSocketTap(raw: RawSocketPackage, { interfaceName, interfaceIndex, onHeard }: TapOptions): Tap {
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
  return { transport: 'UDPv4', close: () => socket.close() };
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

function packetTap(addon: Addon, transport: NetworkTransport, { interfaceIndex, onHeard }: TapOptions): Tap {
  const { etherType, ip, unwrap } = FRAMINGS[transport];
  const socket = new Socket(addon, AF_PACKET);
  socket.enlargeBuffers(BUFFER_BYTES);
  socket.bind(Buffer.concat([uint16(AF_PACKET), bigEndian16(etherType), int32(interfaceIndex), zeros(12)]));
  const allMulticast = Buffer.concat([int32(interfaceIndex), uint16(PACKET_MR_ALLMULTI), zeros(10)]);
  socket.setAt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, allMulticast);
  const member = ip && joinGroups(addon, ip, interfaceIndex);

  const batch = new Batch(BATCH_PACKETS);
  socket.watch(() => {
    const count = socket.receive(batch);
    for (let slot = 0; slot < count; slot++) {
      const payload = batch.payload(slot);
      if (payload) onHeard(unwrap(payload, batch.address(slot)));
    }
  });
  const close = (): void => {
    socket.close();
    member?.close();
  };
  return { transport, close };
}

/** A tap for each transport that this installation can hear; none if neither native module was built. */
export function openTaps(options: TapOptions): Tap[] {
  const raw = loadRawSocket();
  const addon = loadAddon();
  const taps = raw ? [rawSocketTap(raw, options)] : [];
  const others: NetworkTransport[] = raw ? ['UDPv6', 'L2'] : ['UDPv4', 'UDPv6', 'L2'];
  return addon ? [...taps, ...others.map((transport) => packetTap(addon, transport, options))] : taps;
}
