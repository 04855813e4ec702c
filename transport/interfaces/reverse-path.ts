import { parseIpv4 } from '../addresses/address-bytes.ts';
import { loadAddon } from '../sockets/addon.ts';
import { readInt32, zeros } from '../sockets/c-types.ts';
import type { Attachment } from '../sockets/channels.ts';
import { readText } from './interface-state.ts';
import { ask, attribute, readAttributes } from './netlink.ts';

const AF_INET = 2;
const RTM_GETROUTE = 26;
/** Of `struct rtmsg`, which starts with the family and the length of the prefix. */
const ROUTE_HEADER_BYTES = 12;
const RTA = { DST: 1, OIF: 4 };
const STRICT = 1;

/**
 * Whether rp_filter drops what this sender sends to the interface. When strict, it wants the route back to leave by
 * that interface. When loose, it wants any route.
 */
export function failsReversePath({ name, interfaceIndex }: Attachment, sender: string): boolean {
  const addon = loadAddon();
  const address = parseIpv4(sender);
  if (!addon || !address) return false;
  const mode = Math.max(
    ...['all', name].map((each) => Number(readText(`/proc/sys/net/ipv4/conf/${each}/rp_filter`) ?? 0)),
  );
  if (mode === 0) return false;
  try {
    const route = ask(addon, RTM_GETROUTE, [
      Buffer.of(AF_INET, 32),
      zeros(ROUTE_HEADER_BYTES - 2),
      attribute(RTA.DST, address),
    ]);
    const way = route && readAttributes(route.subarray(ROUTE_HEADER_BYTES)).get(RTA.OIF);
    return way === undefined || (mode === STRICT && readInt32(way) !== interfaceIndex);
  } catch {
    return false;
  }
}

export function reversePathRemedy(name: string, sender: string): string {
  return `Give ${name} an address in that subnet, or run "ip route add ${sender} dev ${name}", or set rp_filter to 0 for both all and ${name}.`;
}
