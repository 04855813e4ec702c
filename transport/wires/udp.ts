import { zeros } from '../sockets/c-types.ts';
import type { Attachment } from '../sockets/channels.ts';
import type { Socket } from '../sockets/socket.ts';
import type { TransportSettings } from '../transport.ts';
import { type IpVersion, ipVersionOf } from './ip-versions.ts';
import type { Channel, FrameLayout, Wire, WireSockets } from './wire.ts';

const UDP_HEADER_BYTES = 8;

export function udpWire(attachment: Attachment, settings: TransportSettings): Wire {
  const ip = ipVersionOf(settings);
  const isInterface = attachment.interfaceIndex !== 0;
  const [multicast, peerMulticast] = isInterface ? ip.groups(settings) : [];
  const socketAddress = (address: Buffer, channel: Channel): Buffer =>
    ip.socketAddress(address, settings[`udp_${channel}_port`], attachment.interfaceIndex);

  function open(newSocket: (family: number) => Socket): WireSockets {
    const bound = (channel: Channel, mayShare: boolean): Socket => {
      const socket = newSocket(ip.family);
      configure(socket, ip, settings, channel);
      if (isInterface) socket.set('SO_BINDTODEVICE', Buffer.from(attachment.name));
      socket.set('SO_REUSEADDR', Number(mayShare));
      socket.bind(socketAddress((!isInterface && ip.parse(attachment.name)) || zeros(ip.addressBytes), channel));
      return socket;
    };
    // Daemons in different domains share an interface. An address has unicast only, which cannot be shared.
    const general = bound('general', isInterface);
    const eventOutput = bound('event', isInterface);
    // The kernel hands unicast to the socket that was bound last, and multicast to the one that joined.
    eventOutput.set('SO_REUSEADDR', 1);
    const eventInput = bound('event', true);

    for (const text of new Set([multicast, peerMulticast])) {
      const group = text && ip.parse(text);
      if (!group) continue;
      for (const socket of [eventInput, general]) {
        socket.setAt(ip.level, ip.options.join, ip.membership(group, attachment.interfaceIndex));
      }
    }
    return { eventOutput, eventInputs: [eventInput], sharedInput: eventInput, general };
  }

  /** Link and tunnel headers vary, so this looks for the UDP header itself. The destination address lies before it. */
  function locate(frame: Buffer): FrameLayout | undefined {
    for (let start = ip.addressBytes; start + UDP_HEADER_BYTES <= frame.length; start += 2) {
      const isHeader =
        frame.readUInt16BE(start) === settings.udp_event_port &&
        frame.readUInt16BE(start + 2) === settings.udp_event_port &&
        frame.readUInt16BE(start + 4) <= frame.length - start;
      if (isHeader) return { destination: start - ip.addressBytes, message: start + UDP_HEADER_BYTES };
    }
    return undefined;
  }

  const { addressBytes, addressOffset, trailerBytes, parse: parseAddress, format: formatAddress } = ip;
  const addressing = { addressBytes, addressOffset, multicast, peerMulticast, parseAddress, formatAddress };
  return { ...addressing, trailerBytes, socketAddress, open, locate };
}

function configure(socket: Socket, ip: IpVersion, settings: TransportSettings, channel: Channel): void {
  socket.setAt(ip.level, ip.options.trafficClass, settings[`dscp_${channel}`] << 2);
  socket.setAt(ip.level, ip.options.multicastHops, settings.udp_ttl);
  socket.setAt(ip.level, ip.options.multicastLoop, Number(settings.multicast_loopback));
  for (const [option, value] of ip.narrowing) socket.setAt(ip.level, option, value);
}
