import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';
import { formatMac, parseMac } from '../addresses/address-bytes.ts';
import { bigEndian16, int32, uint16, zeros } from '../sockets/c-types.ts';
import type { Socket } from '../sockets/socket.ts';
import { ETHERTYPES, passOnly } from '../sockets/socket-filter.ts';
import type { TransportSettings } from '../transport.ts';
import type { FrameLayout, Wire, WireSockets } from './wire.ts';

export const AF_PACKET = 17;
export const SOL_PACKET = 263;
export const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_IGNORE_OUTGOING = 23;
const PACKET_MR_MULTICAST = 0;
const ETH_P_ALL = 3;
const MAC_BYTES = 6;

const { Sync, Delay_Req, Pdelay_Req, Pdelay_Resp } = MESSAGE_CODES;
/** The general socket also takes unknown types, so that they are counted as drops. */
const GENERAL_CODES = Array.from({ length: 16 }, (_, code) => code).filter((code) => code > Pdelay_Resp);

/**
 * Binds a packet socket to every protocol, and leaves the choice to `filter`. Bound to one protocol, it would miss the
 * frames that a bridge takes, and would get those of the VLANs and macvlans on top of the interface, with no tag.
 */
export function listenOnInterface(socket: Socket, interfaceIndex: number, filter: Buffer): void {
  socket.attachFilter(filter);
  try {
    socket.setAt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
  } catch {
    // Before Linux 4.20 the filter drops them, at a little more cost.
  }
  socket.bind(Buffer.concat([uint16(AF_PACKET), bigEndian16(ETH_P_ALL), int32(interfaceIndex), zeros(12)]));
}

export function joinMacGroup(socket: Socket, interfaceIndex: number, group: string): void {
  const request = [int32(interfaceIndex), uint16(PACKET_MR_MULTICAST), uint16(MAC_BYTES), parseMac(group) ?? zeros(0)];
  socket.setAt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, Buffer.concat([...request, zeros(2)]));
}

export function ethernetWire(interfaceIndex: number, settings: TransportSettings): Wire {
  /** `struct sockaddr_ll` */
  const socketAddress = (mac: Buffer): Buffer =>
    Buffer.concat([
      uint16(AF_PACKET),
      bigEndian16(ETHERTYPES.L2),
      int32(interfaceIndex),
      Buffer.of(0, 0, 0, MAC_BYTES),
      mac,
      zeros(2),
    ]);

  function open(newSocket: (family: number) => Socket): WireSockets {
    const input = (messageCodes: readonly number[]): Socket => {
      const socket = newSocket(AF_PACKET);
      listenOnInterface(socket, interfaceIndex, passOnly(messageCodes));
      return socket;
    };
    const general = input(GENERAL_CODES);
    for (const group of [settings.ptp_dst_mac, settings.p2p_dst_mac]) joinMacGroup(general, interfaceIndex, group);
    // Delay requests have a queue of their own, which a flood can fill without harm to the rest.
    const eventInputs = [input([Sync, Pdelay_Req, Pdelay_Resp]), input([Delay_Req])];
    return { eventOutput: newSocket(AF_PACKET), eventInputs, general };
  }

  return {
    addressBytes: MAC_BYTES,
    addressOffset: 12,
    trailerBytes: 0,
    multicast: settings.ptp_dst_mac,
    peerMulticast: settings.p2p_dst_mac,
    parseAddress: parseMac,
    formatAddress: formatMac,
    socketAddress,
    open,
    locate,
  };
}

/** VLAN and switch tags may lie between the addresses and the EtherType. */
function locate(frame: Buffer): FrameLayout | undefined {
  for (let start = 2 * MAC_BYTES; start + 2 <= frame.length; start += 2) {
    if (frame.readUInt16BE(start) === ETHERTYPES.L2) return { destination: 0, message: start + 2 };
  }
  return undefined;
}
