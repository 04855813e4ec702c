// Why a port cannot run, and what its operator can do about it.
import { isIP } from 'node:net';
import { addonFailure } from '../sockets/addon.ts';
import type { Attachment } from '../sockets/channels.ts';
import { findPortHolder } from '../sockets/port-holder.ts';
import type { LinkFault, TransportSettings } from '../transport.ts';
import { ipVersionOf } from '../wires/ip-versions.ts';
import { hasIpv4Address, hasIpv6Address, interfaceNames, interfaceState } from './interface-state.ts';

const MAX_NAMES_LISTED = 12;
/** Devices that take over the IP packets of their members. A VRF does not. */
const OWNER_KINDS = ['bridge', 'bond', 'team', 'openvswitch'];

export const ADDON_REMEDY = 'Install a compiler, make and Python, and build or install kptpd again.';

/** A fault in what was asked for, which no change on the host's network can mend. */
export function settingsFault(name: string, { network_transport }: TransportSettings): LinkFault | undefined {
  const needed = `UDPv${isIP(name)}`;
  if (isIP(name) && network_transport !== needed) {
    const cause = `${name} is an IPv${isIP(name)} address, but network_transport is ${network_transport}`;
    return { kind: 'other', cause, remedy: `Name an interface, or set network_transport to ${needed}.` };
  }
  if (network_transport === 'L2' && addonFailure()) {
    const cause = `the L2 transport on ${name} needs the native addon, which did not load: ${addonFailure()}`;
    return { kind: 'other', cause, remedy: ADDON_REMEDY };
  }
  return undefined;
}

/** What the port can be attached to now, or why there is nothing. */
export function inspectLink(name: string, { network_transport }: TransportSettings): Attachment | LinkFault {
  if (isIP(name)) return { name, interfaceIndex: 0 };
  const state = interfaceState(name);
  if (!state) {
    const names = interfaceNames().slice(0, MAX_NAMES_LISTED).join(', ');
    const remedy = `Check the name (this host has ${names}), or wait for it to appear.`;
    return { kind: 'no-interface', cause: `there is no interface named ${name}`, remedy };
  }
  const { owner } = state;
  if (network_transport !== 'L2' && owner && OWNER_KINDS.includes(owner.kind)) {
    const cause = `${name} is a member of the ${owner.kind} ${owner.name}, which takes all of its IP packets`;
    return { kind: 'other', cause, remedy: `Name ${owner.name} as the port, or use network_transport L2.` };
  }
  if (!state.isUp) return { kind: 'no-carrier', cause: `${name} is down`, remedy: `Run "ip link set ${name} up".` };
  if (!state.hasCarrier) {
    return { kind: 'no-carrier', cause: `${name} has no carrier`, remedy: 'Check the cable and its other end.' };
  }
  if (network_transport !== 'L2' && !(network_transport === 'UDPv4' ? hasIpv4Address : hasIpv6Address)(state.name)) {
    const cause = `${name} has no ${network_transport.replace('UDP', 'IP')} address`;
    return { kind: 'no-address', cause, remedy: 'Give it one, or wait until it gets one.' };
  }
  return { name: state.name, interfaceIndex: state.index };
}

/** Explains an error from opening a port's sockets. */
export function openFault(error: NodeJS.ErrnoException, name: string, settings: TransportSettings): LinkFault {
  switch (error.code) {
    case 'EACCES':
    case 'EPERM':
      return privilegeFault(error, name, settings);
    case 'EADDRINUSE':
      return portTakenFault(name, settings);
    case 'EADDRNOTAVAIL':
      return { kind: 'no-address', cause: `this host has no address ${name}`, remedy: 'Add it to an interface.' };
    default: {
      const cause = `cannot open ${settings.network_transport} sockets on ${name}: ${error.message}`;
      return { kind: 'other', cause, remedy: 'Check that the interface and the kernel support this transport.' };
    }
  }
}

function privilegeFault(error: NodeJS.ErrnoException, name: string, settings: TransportSettings): LinkFault {
  const fault = (action: string, capability: string): LinkFault => ({
    kind: 'no-privilege',
    cause: `not permitted to ${action} on ${name}`,
    remedy: `Run as root, or with ${capability}, as the service from "kptpd install-service" does.`,
  });
  if (error.syscall === 'bind') {
    return fault(`bind UDP ports ${settings.udp_event_port} and ${settings.udp_general_port}`, 'CAP_NET_BIND_SERVICE');
  }
  return fault(error.syscall === 'socket' ? 'open a raw socket' : 'set socket options', 'CAP_NET_RAW');
}

function portTakenFault(name: string, settings: TransportSettings): LinkFault {
  const ports = [settings.udp_event_port, settings.udp_general_port];
  const holder = findPortHolder(ports, ipVersionOf(settings).parse(name));
  const who = holder?.process ?? (holder ? `a process of user ${holder.uid}` : 'another socket');
  const port = holder?.port ?? ports.join(' or ');
  return {
    kind: 'port-taken',
    cause: `UDP port ${port} on ${name} is held by ${who}`,
    remedy: holder?.process ? 'Stop that process.' : `Find it with "sudo ss -ulpn", and stop it.`,
  };
}

export function describeFault({ cause, remedy }: LinkFault): string {
  return `${cause}. ${remedy}`;
}
