import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  formatIpv4,
  formatIpv6,
  formatMac,
  parseIpv4,
  parseIpv6,
  parseMac,
} from '../../transport/addresses/address-bytes.ts';

test.each([
  ['IPv4', 4, formatIpv4, parseIpv4],
  ['IPv6', 16, formatIpv6, parseIpv6],
  ['MAC', 6, formatMac, parseMac],
])('an %s address survives being written and read', (_, length, format, parse) => {
  // Mostly zeros, so that every place for "::" comes up.
  const byte = fc.oneof({ arbitrary: fc.constant(0), weight: 4 }, { arbitrary: fc.nat(255), weight: 1 });
  const addresses = fc.array(byte, { minLength: length, maxLength: length }).map((bytes) => Buffer.from(bytes));
  fc.assert(
    fc.property(addresses, (bytes) => parse(format(bytes))?.equals(bytes) === true),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  ['FF0E:0:0:0:0:0:0:181', 'ff0e::181'],
  ['fe80::1%eth0', 'fe80::1'],
  ['64:ff9b::192.0.2.1', '64:ff9b::c000:201'],
])('%s is spelt %s', (text, shortest) => {
  expect(formatIpv6(parseIpv6(text) as Buffer)).toBe(shortest);
});

test('text of another kind is no address', () => {
  expect([parseIpv4('::1'), parseIpv4('localhost'), parseIpv6('192.0.2.1'), parseMac('01:1b:19')]).toEqual(
    Array(4).fill(undefined),
  );
});
