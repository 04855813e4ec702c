import { ETHERTYPES } from '../../../transport/sockets/socket-filter.ts';
import { unwrapIpv4, unwrapIpv6 } from '../../../transport/wires/packets.ts';
import type { Frame } from './frames.ts';

/** By tcpdump's LINKTYPE: where the EtherType lies, and where the header ends. */
const LINK_HEADERS = new Map([
  [1, { etherTypeAt: 12, bytes: 14 }],
  // Linux cooked, versions 1 and 2, from `tcpdump -i any`.
  [113, { etherTypeAt: 14, bytes: 16 }],
  [276, { etherTypeAt: 0, bytes: 20 }],
]);
const VLAN_ETHERTYPES = [0x8100, 0x88a8, 0x9100];
const VLAN_TAG_BYTES = 4;

export function isKnownLink({ linkType }: Frame): boolean {
  return LINK_HEADERS.has(linkType);
}

/** The PTP message in a frame, if it has one. */
export function ptpBytesOf({ linkType, bytes }: Frame): Buffer | undefined {
  const header = LINK_HEADERS.get(linkType);
  if (!header || bytes.length < header.bytes) return undefined;
  let etherType = bytes.readUInt16BE(header.etherTypeAt);
  let payload = bytes.subarray(header.bytes);
  while (VLAN_ETHERTYPES.includes(etherType) && payload.length >= VLAN_TAG_BYTES) {
    etherType = payload.readUInt16BE(2);
    payload = payload.subarray(VLAN_TAG_BYTES);
  }
  if (etherType === ETHERTYPES.UDPv4) return unwrapIpv4(payload)?.bytes;
  if (etherType === ETHERTYPES.UDPv6) return unwrapIpv6(payload)?.bytes;
  return etherType === ETHERTYPES.L2 ? payload : undefined;
}
