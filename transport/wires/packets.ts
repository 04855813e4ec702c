import { formatIpv4, formatIpv6 } from '../addresses/address-bytes.ts';
import type { NetworkTransport } from '../transport.ts';

/** What may be a PTP message. `bytes` is valid during the call that it is passed to. */
export interface Heard {
  readonly transport: NetworkTransport;
  readonly from: string;
  readonly bytes: Buffer;
  /** Absent if the frame had no tag. */
  readonly vlanId?: number | undefined;
}

const UDP = 17;
const UDP_HEADER_BYTES = 8;
const IPV4_HEADER_BYTES = 20;
const IPV6_HEADER_BYTES = 40;
export const PTP_PORTS: readonly number[] = [319, 320];

function ptpPayload(datagram: Buffer, ports: readonly number[]): Buffer | undefined {
  if (datagram.length < UDP_HEADER_BYTES || !ports.includes(datagram.readUInt16BE(2))) return undefined;
  return datagram.subarray(UDP_HEADER_BYTES, datagram.readUInt16BE(4));
}

export function unwrapIpv4(packet: Buffer, ports = PTP_PORTS): Heard | undefined {
  if (packet.length < IPV4_HEADER_BYTES || packet[9] !== UDP) return undefined;
  const isLaterFragment = (packet.readUInt16BE(6) & 0x1fff) !== 0;
  const bytes = isLaterFragment ? undefined : ptpPayload(packet.subarray((packet.readUInt8(0) & 0x0f) * 4), ports);
  return bytes && { transport: 'UDPv4', from: formatIpv4(packet.subarray(12, 16)), bytes };
}

export function unwrapIpv6(packet: Buffer, ports = PTP_PORTS): Heard | undefined {
  const bytes = packet[6] === UDP ? ptpPayload(packet.subarray(IPV6_HEADER_BYTES), ports) : undefined;
  return bytes && { transport: 'UDPv6', from: formatIpv6(packet.subarray(8, 24)), bytes };
}
