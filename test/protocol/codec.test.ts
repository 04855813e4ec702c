import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readAnnouncement, writeAnnouncement } from '../../protocol/selection/announcement.ts';
import { DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { LIMITS } from '../../protocol/support/limits.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FLAGS, sequenceLead } from '../../protocol/wire/messages.ts';
import { message } from './arbitraries.ts';
import { announceBody, messageOf } from './messages.ts';

const SEEDED = { seed: 1588, numRuns: 500 };
const sync = (header = {}, tlvs = []) => encode(messageOf({ type: 'Sync', timestampNs: 5n }, header, tlvs));

describe('any message', () => {
  test('decodes to what was encoded', () => {
    fc.assert(
      fc.property(message, (sent) => void expect(decode(encode(sent))).toEqual(sent)),
      SEEDED,
    );
  });

  test('decodes alike with any padding after messageLength', () => {
    fc.assert(
      fc.property(message, fc.uint8Array(), (sent, padding) => {
        expect(decode(Buffer.concat([encode(sent), padding]))).toEqual(sent);
      }),
      SEEDED,
    );
  });

  test('is malformed when it is cut short', () => {
    fc.assert(
      fc.property(message, fc.nat(), (sent, cut) => {
        const bytes = encode(sent);
        expect(decode(bytes.subarray(0, cut % bytes.length))).toBe('malformed');
      }),
      SEEDED,
    );
  });

  test('with damaged bytes is refused, or decodes to a message that survives another round', () => {
    fc.assert(
      fc.property(message, fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }), (sent, damage) => {
        const bytes = encode(sent);
        for (const [at, value] of damage) bytes[at % bytes.length] = value;
        const decoded = decode(bytes);
        if (typeof decoded === 'string') expect(decoded).toMatch(/malformed|version|ptp_v1/);
        else expect(decode(encode(decoded)).header).toEqual(decoded.header);
      }),
      SEEDED,
    );
  });
});

test.each([
  [0x01, 'ptp_v1'],
  [0x03, 'unknown_version'],
])('version byte %i is passed over as %s', (version, failure) => {
  expect(decode(sync().fill(version, 1, 2))).toBe(failure);
});

test('a timestamp with a billion nanoseconds is malformed only where it would be used', () => {
  const spoil = (bytes) => bytes.fill(0xff, 40, 44);
  expect(decode(spoil(sync()))).toBe('malformed');
  expect(decode(spoil(sync({ flags: FLAGS.twoStep }))).body.type).toBe('Sync');
});

test('a TLV that runs past the message is malformed', () => {
  expect(decode(sync({}, [{ type: 3, value: Buffer.alloc(4) }]).fill(5, 47, 48))).toBe('malformed');
});

test('TLVs are limited, but zero padding within messageLength does not count', () => {
  const empties = (type, length) => Array.from({ length }, () => ({ type, value: Buffer.alloc(0) }));
  expect(decode(sync({}, empties(3, LIMITS.tlvsPerMessage))).tlvs).toHaveLength(LIMITS.tlvsPerMessage);
  expect(decode(sync({}, empties(3, LIMITS.tlvsPerMessage + 1)))).toBe('too_many_tlvs');
  expect(decode(sync({}, empties(0, 100))).tlvs).toEqual([]);
});

test('sequence numbers compare across the wrap', () => {
  expect([sequenceLead(0, 0xffff), sequenceLead(0xffff, 1), sequenceLead(7, 7)]).toEqual([1, -2, 0]);
});

test.each([
  ['time', 'configured'],
  ['placeholder', 'unknown'],
  ...['unknown', 'agreed', 'holdover', 'synchronised', 'independent'].map((provenance) => ['stand-in', provenance]),
])('an announcement of kind %s and provenance %s survives the wire', (kind, provenance) => {
  const sent = {
    kind,
    provenance,
    grandmaster: announceBody().grandmaster,
    stepsRemoved: 2,
    pathTrace: [1n, 2n, 3n],
    propagatedTlvs: [{ type: 0x4000, value: Buffer.from('metadata') }],
    grandmasterDrifts: false,
    accuracy: { uncertaintySeconds: 2 ** -20, errorBoundSeconds: 2 ** -15 },
    timeProperties: {
      currentUtcOffset: 37,
      currentUtcOffsetValid: true,
      leap: -1,
      ptpTimescale: true,
      timeTraceable: false,
      frequencyTraceable: true,
      timeSource: 0x20,
    },
  };
  const { body, flags, tlvs } = writeAnnouncement(sent, DEFAULT_PORT_SETTINGS);
  expect(readAnnouncement(decode(encode(messageOf(body, { flags }, tlvs))))).toEqual(sent);
});
