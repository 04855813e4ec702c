import { formatIpv4, formatIpv6 } from '../../../transport/addresses/address-bytes.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type NetworkTransport } from '../../../transport/transport.ts';

/** What may be a PTP message. `bytes` is valid during the call that it is passed to. */
export interface Heard {
  readonly transport: NetworkTransport;
  readonly from: string;
  readonly bytes: Buffer;
}

const UDP = 17;
const UDP_HEADER_BYTES = 8;
const IPV4_HEADER_BYTES = 20;
const IPV6_HEADER_BYTES = 40;
const PTP_PORTS = [DEFAULT_TRANSPORT_SETTINGS.udp_event_port, DEFAULT_TRANSPORT_SETTINGS.udp_general_port];

function ptpPayload(datagram: Buffer): Buffer | undefined {
  if (datagram.length < UDP_HEADER_BYTES || !PTP_PORTS.includes(datagram.readUInt16BE(2))) return undefined;
  return datagram.subarray(UDP_HEADER_BYTES, datagram.readUInt16BE(4));
}

export function unwrapIpv4(packet: Buffer): Heard | undefined {
  if (packet.length < IPV4_HEADER_BYTES || packet[9] !== UDP) return undefined;
  const isLaterFragment = (packet.readUInt16BE(6) & 0x1fff) !== 0;
  const bytes = isLaterFragment ? undefined : ptpPayload(packet.subarray((packet.readUInt8(0) & 0x0f) * 4));
  return bytes && { transport: 'UDPv4', from: formatIpv4(packet.subarray(12, 16)), bytes };
}

export function unwrapIpv6(packet: Buffer): Heard | undefined {
  const bytes = packet[6] === UDP ? ptpPayload(packet.subarray(IPV6_HEADER_BYTES)) : undefined;
  return bytes && { transport: 'UDPv6', from: formatIpv6(packet.subarray(8, 24)), bytes };
}
