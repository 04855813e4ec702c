import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_SENDERS, Survey } from '../../cli/commands/scan/survey.ts';
import { surveyLines } from '../../cli/commands/scan/survey-text.ts';
import { unwrapIpv4, unwrapIpv6 } from '../../transport/wires/packets.ts';

/** A version 2 message of 44 bytes, such as a Sync (0) or a Delay_Req (1). */
function message(type: number, domainNumber: number, sender = 1) {
  const bytes = Buffer.alloc(44);
  bytes.set([type, 2, 0, 44, domainNumber]);
  bytes.writeUInt32BE(sender, 24);
  return bytes;
}

function ipv4Packet(port: number, { optionWords = 0, fragmentOffset = 0 } = {}) {
  const ip = [0x45 + optionWords, 0, 0, 0, 0, 0, 0, fragmentOffset, 1, 17, 0, 0, 192, 0, 2, 7, 224, 0, 1, 129];
  const udp = [1, 63, port >> 8, port & 0xff, 0, 8 + 44, 0, 0];
  const padding = [0xee, 0xee];
  return Buffer.from([...ip, ...Buffer.alloc(4 * optionWords), ...udp, ...message(0, 0), ...padding]);
}

test('PTP is picked out of IPv4 by its port, past options and without padding', () => {
  const heard = { transport: 'UDPv4', from: '192.0.2.7', bytes: message(0, 0) };
  expect(unwrapIpv4(ipv4Packet(319))).toEqual(heard);
  expect(unwrapIpv4(ipv4Packet(320, { optionWords: 2 }))).toEqual(heard);
  expect(unwrapIpv4(ipv4Packet(123))).toBeUndefined();
  expect(unwrapIpv4(ipv4Packet(319, { fragmentOffset: 185 }))).toBeUndefined();
});

test('no damaged packet stops a scan', () => {
  const damage = fc.array(fc.tuple(fc.nat(73), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(damage, fc.nat(74), (changes, length) => {
    const packet = ipv4Packet(319);
    for (const [offset, byte] of changes) packet[offset] = byte;
    const survey = new Survey();
    for (const unwrap of [unwrapIpv4, unwrapIpv6]) {
      const heard = unwrap(packet.subarray(0, length));
      if (heard) survey.add(heard);
    }
    expect(surveyLines(survey.result(), 1, 'eth0')).not.toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('the report tells masters from clients, and names what is not version 2', () => {
  const survey = new Survey();
  const hear = (from: string, bytes: Buffer) => survey.add({ transport: 'UDPv4', from, bytes });
  hear('192.0.2.1', message(0, 4));
  hear('192.0.2.2', message(1, 4, 2));
  hear('192.0.2.3', Buffer.from('\0\x01\0\x01_DFLT'.padEnd(124, '\0')));
  hear('192.0.2.4', Buffer.from('hello'));
  expect(surveyLines(survey.result(), 2, 'eth0').map((line) => line.replace(/ +/g, ' '))).toEqual([
    'Domain Transport Delay Masters Other clocks',
    '4 UDPv4 E2E 1 1',
    '',
    'Domain Master Address Sync/s Grandmaster Hops Class Priority1 Timescale',
    '4 000000.0000.000001-0 192.0.2.1 0.5 no Announce heard',
    '',
    'Master, seemingly of the default profile: 192.0.2.1',
    ' To follow it: sudo kptpd run -i eth0 --domainNumber 4 -s --BMCA noop --ignore_source_id 1',
    '',
    'Client, seemingly of the default profile: 192.0.2.2',
    ' To serve it: sudo kptpd run -i eth0 --domainNumber 4 --serverOnly 1 --priority1 100',
    '',
    'PTPv1, which kptpd does not speak, from 192.0.2.3.',
    '1 packet could not be read as PTP.',
  ]);
});

test('senders beyond the limit are only counted', () => {
  const survey = new Survey();
  for (let sender = 0; sender < MAX_SENDERS + 3; sender++) {
    survey.add({ transport: 'L2', from: '02:00:00:00:00:01', bytes: message(1, 0, sender) });
  }
  expect(survey.result()).toMatchObject({ ports: { length: MAX_SENDERS }, unlistedCount: 3 });
});
