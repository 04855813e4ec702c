import { closeSync, readFileSync } from 'node:fs';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { formatMac } from '../addresses/address-bytes.ts';
import { type Addon, loadAddon } from '../sockets/addon.ts';
import { readInt32, readUint16 } from '../sockets/c-types.ts';

const AF_INET = 2;
const SIOCGIFFLAGS = 0x8913;
const SIOCGIFADDR = 0x8915;
const SIOCGIFHWADDR = 0x8927;
const SIOCGIFINDEX = 0x8933;
const IFF_UP = 0x1;
const IFF_RUNNING = 0x40;
const ARPHRD_ETHER = 1;
const IFA_F_TENTATIVE = 0x40;
const MAX_NAME_BYTES = 15;

export interface InterfaceState {
  /** Changes when the interface is deleted and made again. */
  readonly index: number;
  readonly isUp: boolean;
  readonly hasCarrier: boolean;
}

/** Undefined if this network namespace has no such interface. */
export function interfaceState(name: string): InterfaceState | undefined {
  const addon = loadAddon();
  if (!addon) return interfaceStateFromSysfs(name);
  const index = query(addon, SIOCGIFINDEX, name);
  const flagBytes = query(addon, SIOCGIFFLAGS, name);
  if (!index || !flagBytes) return undefined;
  const flags = readUint16(flagBytes);
  return { index: readInt32(index), isUp: (flags & IFF_UP) !== 0, hasCarrier: (flags & IFF_RUNNING) !== 0 };
}

/** Undefined if the interface is missing or, like a tunnel or the loopback, has no Ethernet address. */
export function macAddressOf(name: string): string | undefined {
  const addon = loadAddon();
  if (!addon) return readSysfs(name, 'type') === String(ARPHRD_ETHER) ? readSysfs(name, 'address') : undefined;
  const address = query(addon, SIOCGIFHWADDR, name);
  return address && readUint16(address) === ARPHRD_ETHER ? formatMac(address.subarray(2, 8)) : undefined;
}

export function interfaceNames(): string[] {
  return [...(readText('/proc/net/dev') ?? '').matchAll(/^\s*(\S+):/gm)].map(([, name]) => name ?? '');
}

/** Includes addresses under a label, such as `eth0:avahi`. Empty while the interface is down. */
export function addressesOf(name: string): NetworkInterfaceInfo[] {
  return Object.entries(networkInterfaces()).flatMap(([label, addresses = []]) =>
    label.split(':')[0] === name ? addresses : [],
  );
}

export function hasIpv4Address(name: string): boolean {
  const addon = loadAddon();
  if (addon && query(addon, SIOCGIFADDR, name)) return true;
  return addressesOf(name).some(({ family }) => family === 'IPv4');
}

/** An address cannot be sent from while the kernel still checks it for duplicates. */
export function hasIpv6Address(name: string): boolean {
  return (readText('/proc/net/if_inet6') ?? '').split('\n').some((line) => {
    const [, , , , flags = '', owner] = line.split(/\s+/);
    return owner === name && (Number.parseInt(flags, 16) & IFA_F_TENTATIVE) === 0;
  });
}

function query(addon: Addon, request: number, name: string): Buffer | undefined {
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return undefined;
  const fd = addon.socket(AF_INET, 0);
  try {
    return addon.queryInterface(fd, request, Buffer.from(name));
  } catch {
    return undefined;
  } finally {
    closeSync(fd);
  }
}

/** Second best: /sys shows the namespace of whoever mounted it, which `ip netns exec` sees to and `nsenter` does not. */
function interfaceStateFromSysfs(name: string): InterfaceState | undefined {
  const index = readSysfs(name, 'ifindex');
  if (index === undefined) return undefined;
  const isUp = (Number(readSysfs(name, 'flags')) & IFF_UP) !== 0;
  return { index: Number(index), isUp, hasCarrier: readSysfs(name, 'carrier') === '1' };
}

function readSysfs(name: string, attribute: string): string | undefined {
  return readText(`/sys/class/net/${name}/${attribute}`)?.trim();
}

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
