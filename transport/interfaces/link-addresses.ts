import { isIP } from 'node:net';
import type { LinkAddresses } from '../../protocol/link.ts';
import { parseIpv4, parseIpv6, parseMac } from '../addresses/address-bytes.ts';
import type { NetworkTransport } from '../transport.ts';
import { addressesOf, interfaceState } from './interface-state.ts';

/** The addresses of a port, which is named by its interface or by a local IP address. */
export function linkAddresses(name: string, transport: NetworkTransport): LinkAddresses {
  const state = isIP(name) ? undefined : interfaceState(name);
  const physical = parseMac(state?.macAddress ?? '');
  if (transport === 'L2') return { transport, physical, protocol: physical };
  const texts = state ? addressesOf(state.name).map(({ address }) => address) : [name];
  return { transport, physical, protocol: texts.map(transport === 'UDPv4' ? parseIpv4 : parseIpv6).find(Boolean) };
}
