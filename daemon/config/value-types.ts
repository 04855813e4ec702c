import { isIPv6 } from 'node:net';
import type { ClientName } from '../../protocol/clients/client.ts';
import type { Address } from '../../protocol/link.ts';
import { type ClockIdentity, formatClockIdentity, parseClockIdentity } from '../../protocol/wire/identity.ts';
import { BadValue, quote } from '../../text/findings.ts';
import type { NetworkTransport } from '../../transport/transport.ts';
import { ADDRESS_KINDS, normaliseAddress, transportOf } from './addresses.ts';

export const INT32_MAX = 2 ** 31 - 1;
export const UINT32_MAX = 2 ** 32 - 1;
/** What fits in the kernel's `sun_path`. */
const MAX_SOCKET_PATH_BYTES = 107;

/** How one kind of value is read and written. */
export interface ValueType<T> {
  /** Completes "must be ...". */
  readonly expected: string;
  /** Undefined if the text is not such a value. */
  read(text: string): T | undefined;
  /** As a file would spell it. */
  format(value: T): string;
}

export function parseValue<T>(name: string, type: ValueType<T>, text: string): T {
  const value = type.read(text);
  if (value !== undefined) return value;
  throw new BadValue(`${name} must be ${type.expected}${text === '' ? ', but has no value' : `, not ${quote(text)}`}`);
}

/** As C's `strtol`, and so ptp4l, reads it: `0x` starts a hexadecimal number and `0` an octal one. */
function readInteger(text: string): number {
  const [, sign, digits] = /^([+-]?)(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  const magnitude = Number(digits?.replace(/^0(?=\d)/, '0o'));
  return sign === '-' ? 0 - magnitude : magnitude;
}

function within(value: number, lowest: number, highest: number): number | undefined {
  return value >= lowest && value <= highest ? value : undefined;
}

export function integer(
  lowest: number,
  highest: number,
  format: (value: number) => string = String,
): ValueType<number> {
  return {
    expected: `an integer from ${format(lowest)} to ${format(highest)}`,
    read: (text) => within(readInteger(text), lowest, highest),
    format,
  };
}

export function hexadecimal(lowest: number, highest: number): ValueType<number> {
  return integer(lowest, highest, (value) => `0x${value.toString(16).toUpperCase()}`);
}

export const fileMode = integer(0, 0o777, (value) => `0${value.toString(8).padStart(3, '0')}`);

/** Base-2 logarithm of seconds. Timers tick in milliseconds, which sets the lower end. */
export const logInterval = integer(-9, 12);

export function real(lowest: number, highest = Number.MAX_VALUE): ValueType<number> {
  const decimal = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
  return {
    expected: highest === Number.MAX_VALUE ? `a number, ${lowest} or more` : `a number from ${lowest} to ${highest}`,
    read: (text) => within(decimal.test(text) ? Number(text) : readInteger(text), lowest, highest),
    format: String,
  };
}

export const boolean: ValueType<boolean> = {
  expected: '0 or 1',
  read(text) {
    if (/^(true|yes|on)$/i.test(text) || readInteger(text) === 1) return true;
    return /^(false|no|off)$/i.test(text) || readInteger(text) === 0 ? false : undefined;
  },
  format: (value) => (value ? '1' : '0'),
};

export const booleanOrAuto: ValueType<boolean | 'auto'> = {
  expected: '0, 1 or auto',
  read: (text) => (text.toLowerCase() === 'auto' ? 'auto' : boolean.read(text)),
  format: (value) => (value === 'auto' ? value : boolean.format(value)),
};

export function oneOf<const Name extends string>(...names: readonly Name[]): ValueType<Name> {
  return {
    expected: `${names.slice(0, -1).join(', ')} or ${names.at(-1)}`,
    read: (text) => names.find((name) => name.toLowerCase() === text.toLowerCase()),
    format: String,
  };
}

export const freeText: ValueType<string> = { expected: 'text', read: (text) => text, format: String };

export const oui: ValueType<number> = {
  expected: 'three bytes such as 00:1b:19',
  read(text) {
    const bytes = /^([0-9a-f]{1,2}):([0-9a-f]{1,2}):([0-9a-f]{1,2})$/i.exec(text)?.slice(1);
    return bytes?.reduce((value, byte) => value * 0x100 + Number.parseInt(byte, 16), 0);
  },
  format: (value) =>
    value
      .toString(16)
      .padStart(6, '0')
      .replace(/..(?!$)/g, '$&:'),
};

export const date: ValueType<string> = {
  expected: 'a date such as 2020-01-01',
  // A day that the month lacks would come back as another.
  read: (text) => (/^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) ? text : undefined),
  format: String,
};

export const path: ValueType<string> = { expected: 'a path', read: (text) => text || undefined, format: String };

export const socketPath: ValueType<string> = {
  expected: `a path of at most ${MAX_SOCKET_PATH_BYTES} bytes`,
  read: (text) => (text !== '' && Buffer.byteLength(text) <= MAX_SOCKET_PATH_BYTES ? text : undefined),
  format: String,
};

/** `off` is held as the empty string. */
export function orOff(type: ValueType<string>): ValueType<string> {
  return {
    expected: `${type.expected}, or off`,
    read: (text) => (/^(off|"")?$/i.test(text) ? '' : type.read(text)),
    format: (value) => value || 'off',
  };
}

export const listenAddress: ValueType<string> = {
  expected: 'HOST:PORT, [IPV6]:PORT or off',
  read(text) {
    if (text.toLowerCase() === 'off') return 'off';
    const [, host, ipv6, port] = /^([\w.-]*|\[(.+)\]):(\d{1,5})$/.exec(text) ?? [];
    if (!(Number(port) <= 0xffff) || (ipv6 !== undefined && !isIPv6(ipv6))) return undefined;
    return `${host || '0.0.0.0'}:${Number(port)}`;
  },
  format: String,
};

export const clockIdentity: ValueType<ClockIdentity> = {
  expected: 'a clock identity such as 001122.fffe.334455',
  read: parseClockIdentity,
  format: formatClockIdentity,
};

export const anyAddress: ValueType<Address> = {
  expected: 'an IP or MAC address',
  read: normaliseAddress,
  format: String,
};

export const clientName: ValueType<ClientName> = {
  expected: 'a clock identity, an IP address or a MAC address',
  // An IPv6 address may have sixteen digits too, but hardly without a double colon.
  read: (text) => (text.includes('::') ? undefined : parseClockIdentity(text)) ?? normaliseAddress(text),
  format: (name) => (typeof name === 'string' ? name : formatClockIdentity(name)),
};

export function addressOf(transport: NetworkTransport): ValueType<Address> {
  return {
    expected: ADDRESS_KINDS[transport],
    read: (text) => (transportOf(text) === transport ? normaliseAddress(text) : undefined),
    format: String,
  };
}

export function listOf<T>(item: ValueType<T>): ValueType<readonly T[]> {
  return {
    expected: `${item.expected}, or several with commas between them`,
    read(text) {
      const words = text.split(/[\s,]+/).filter((word) => word !== '');
      const items = words.map((word) => item.read(word));
      return items.every((value) => value !== undefined) ? [...new Set(items)] : undefined;
    },
    format: (values) => values.map((value) => item.format(value)).join(','),
  };
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}
