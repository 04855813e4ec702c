import { closeSync, readFileSync } from 'node:fs';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { formatMac } from '../addresses/address-bytes.ts';
import { type Addon, loadAddon } from '../sockets/addon.ts';
import { int32, readInt32, readUint16, zeros } from '../sockets/c-types.ts';
import { ask, attribute, readAttributes } from './netlink.ts';

const AF_INET = 2;
const SIOCGIFADDR = 0x8915;
const IFF_UP = 0x1;
const IFF_RUNNING = 0x40;
const ARPHRD_ETHER = 1;
const IFA_F_TENTATIVE = 0x40;
const MAX_NAME_BYTES = 15;

const RTM_GETLINK = 18;
/** Where the fields of `struct ifinfomsg` start, and where it ends. */
const LINK_HEADER = { type: 2, index: 4, flags: 8, end: 16 };
const IFLA = { ADDRESS: 1, IFNAME: 3, MASTER: 10, LINKINFO: 18, ALT_IFNAME: 53 };
const IFLA_INFO_SLAVE_KIND = 4;

export interface InterfaceState {
  /** The primary one, whichever name it was asked for by. */
  readonly name: string;
  /** Changes when the interface is deleted and made again. */
  readonly index: number;
  readonly isUp: boolean;
  readonly hasCarrier: boolean;
  /** Undefined if, like a tunnel or the loopback, it has no Ethernet address. */
  readonly macAddress: string | undefined;
  /** The bridge, bond or other device that it is a member of. */
  readonly owner: { readonly name: string; readonly kind: string } | undefined;
}

/** By its name, an alternative name or an address label such as `eth0:1`. Undefined if this namespace has none such. */
export function interfaceState(nameOrLabel: string): InterfaceState | undefined {
  const [name = ''] = nameOrLabel.split(':');
  const addon = loadAddon();
  try {
    if (addon) return askForLink(addon, 0, name);
  } catch {
    // A sandbox may forbid netlink.
  }
  return interfaceStateFromSysfs(name);
}

export function macAddressOf(name: string): string | undefined {
  return interfaceState(name)?.macAddress;
}

export function interfaceNames(): string[] {
  return [...(readText('/proc/net/dev') ?? '').matchAll(/^\s*(\S+):/gm)].map(([, name]) => name ?? '');
}

export function bridgeMembersOf(name: string): string[] {
  return interfaceNames().filter((member) => {
    const owner = interfaceState(member)?.owner;
    return owner?.name === name && owner.kind === 'bridge';
  });
}

/** Includes addresses under a label, such as `eth0:avahi`. Empty while the interface is down. */
export function addressesOf(name: string): NetworkInterfaceInfo[] {
  return Object.entries(networkInterfaces()).flatMap(([label, addresses = []]) =>
    label.split(':')[0] === name ? addresses : [],
  );
}

export function hasIpv4Address(name: string): boolean {
  const addon = loadAddon();
  if (addon && askForIpv4Address(addon, name)) return true;
  return addressesOf(name).some(({ family }) => family === 'IPv4');
}

/** An address cannot be sent from while the kernel still checks it for duplicates. */
export function hasIpv6Address(name: string): boolean {
  return (readText('/proc/net/if_inet6') ?? '').split('\n').some((line) => {
    const [, , , , flags = '', owner] = line.split(/\s+/);
    return owner === name && (Number.parseInt(flags, 16) & IFA_F_TENTATIVE) === 0;
  });
}

function askForIpv4Address(addon: Addon, name: string): Buffer | undefined {
  const fd = addon.socket(AF_INET, 0);
  try {
    return addon.queryInterface(fd, SIOCGIFADDR, Buffer.from(name));
  } catch {
    return undefined;
  } finally {
    closeSync(fd);
  }
}

/** By its index or, if that is 0, by its name. */
function askForLink(addon: Addon, index: number, name = ''): InterfaceState | undefined {
  const nameType = Buffer.byteLength(name) > MAX_NAME_BYTES ? IFLA.ALT_IFNAME : IFLA.IFNAME;
  const byName = index === 0 ? [attribute(nameType, Buffer.from(`${name}\0`))] : [];
  const link = ask(addon, RTM_GETLINK, [zeros(4), int32(index), zeros(8), ...byName]);
  if (!link) return undefined;
  const attributes = readAttributes(link.subarray(LINK_HEADER.end));
  const textOf = (value: Buffer | undefined): string => value?.toString().replace(/\0+$/, '') ?? '';
  const flags = readInt32(link.subarray(LINK_HEADER.flags));
  const address =
    readUint16(link.subarray(LINK_HEADER.type)) === ARPHRD_ETHER ? attributes.get(IFLA.ADDRESS) : undefined;
  const state = {
    name: textOf(attributes.get(IFLA.IFNAME)),
    index: readInt32(link.subarray(LINK_HEADER.index)),
    isUp: (flags & IFF_UP) !== 0,
    hasCarrier: (flags & IFF_RUNNING) !== 0,
    macAddress: address && formatMac(address),
  };
  const kind = textOf(readAttributes(attributes.get(IFLA.LINKINFO)).get(IFLA_INFO_SLAVE_KIND));
  const ownerIndex = attributes.get(IFLA.MASTER);
  const owner = ownerIndex && askForLink(addon, readInt32(ownerIndex));
  return { ...state, owner: owner && { name: owner.name, kind } };
}

/**
 * The fallback without netlink. /sys shows the namespace in which it was mounted: the right one under `ip netns exec`,
 * but not under `nsenter`.
 */
function interfaceStateFromSysfs(name: string): InterfaceState | undefined {
  const index = readSysfs(name, 'ifindex');
  if (index === undefined) return undefined;
  const isUp = (Number(readSysfs(name, 'flags')) & IFF_UP) !== 0;
  const macAddress = readSysfs(name, 'type') === String(ARPHRD_ETHER) ? readSysfs(name, 'address') : undefined;
  const ownerField = (field: string): string | undefined =>
    new RegExp(`^${field}=(.*)`, 'm').exec(readSysfs(name, 'master/uevent') ?? '')?.[1];
  const [ownerName, kind] = [ownerField('INTERFACE'), ownerField('DEVTYPE')];
  const owner = ownerName && kind ? { name: ownerName, kind } : undefined;
  return { name, index: Number(index), isUp, hasCarrier: readSysfs(name, 'carrier') === '1', macAddress, owner };
}

function readSysfs(name: string, attribute: string): string | undefined {
  return readText(`/sys/class/net/${name}/${attribute}`)?.trim();
}

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
