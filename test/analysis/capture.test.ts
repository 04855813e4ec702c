import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readCapture } from '../../analysis/replay/capture/read-capture.ts';
import { BREAK } from '../../analysis/replay/trial.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { InputFault, Remarks } from '../../text/input.ts';

const SECOND = 1_000_000_000n;
const START = 1_772_323_200n * SECOND;
const [MASTER, BACKUP, CLIENT, NEIGHBOUR] = [1n, 2n, 3n, 4n];
const port = (clockIdentity) => ({ clockIdentity, portNumber: 1 });

function packet(capturedNs, sender, sequenceId, body, { flags = 0, correctionNs = 0n, domainNumber = 0 } = {}) {
  const header = { transportSpecific: 0, minorVersion: 0, logMessageInterval: 0, domainNumber, flags, sequenceId };
  const source = { sourcePortIdentity: port(sender), correctionField: correctionNs << 16n };
  return { capturedNs, bytes: encode({ header: { ...header, ...source }, body, tlvs: [] }) };
}

/** The client is 37 s behind, and runs 100 ppm fast. Each way takes 30 µs, beyond 7 µs in a transparent clock. */
function second(index, { master = MASTER, stepNs = 0n, isOneStep = false } = {}) {
  const at = (ms) => START + BigInt(index) * SECOND + BigInt(ms) * 1_000_000n;
  const local = (trueNs) => trueNs - 37n * SECOND + (trueNs - START) / 10_000n + stepNs;
  const sync = { type: 'Sync', timestampNs: isOneStep ? at(0) : 0n };
  const followUp = { type: 'Follow_Up', timestampNs: at(0) };
  const request = (sender, ms, lateNs) => [
    packet(local(at(ms)) + lateNs, sender, index, { type: 'Delay_Req', timestampNs: 0n }),
    packet(
      local(at(ms + 1)),
      master,
      index,
      { type: 'Delay_Resp', timestampNs: at(ms) + 37_000n, requestingPortIdentity: port(sender) },
      { correctionNs: 7000n },
    ),
  ];
  return [
    packet(local(at(0)) + 37_000n, master, index, sync, { flags: isOneStep ? 0 : FLAGS.twoStep, correctionNs: 7000n }),
    ...(isOneStep ? [] : [packet(local(at(1)), master, index, followUp)]),
    packet(local(at(2)), BACKUP, index, { type: 'Sync', timestampNs: 5n }, { domainNumber: 1 }),
    ...request(CLIENT, 100, 0n),
    ...request(NEIGHBOUR, 900, 37_000n),
  ];
}
const seconds = (first, count, options) => Array.from({ length: count }, (_, n) => second(first + n, options)).flat();

const LINKS = {
  Ethernet: [1, `${'02'.repeat(12)}88f7`],
  'two VLAN tags': [1, `${'02'.repeat(12)}88a800058100000688f7`],
  'Linux cooked with a tag': [113, `${'00'.repeat(14)}8100000588f7`],
  'Linux cooked 2': [276, `88f7${'00'.repeat(18)}`],
};

function words(order, ...values) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes[`writeUInt32${order}`](Number(value), 4 * index);
  return bytes;
}

const pcap = (order, magic, unitNs) => (packets, linkType) => [
  words(order, magic, 0, 0, 0, 0xffff, linkType),
  ...packets.flatMap(({ capturedNs: ns, bytes }) => [
    words(order, ns / SECOND, (ns % SECOND) / unitNs, bytes.length, bytes.length),
    bytes,
  ]),
];

const pcapng = (order, unitNs) => (packets, linkType) => {
  const halves = (first, last) => (order === 'BE' ? first * 0x1_0000 + last : last * 0x1_0000 + first);
  const block = (type, fields, bytes = Buffer.alloc(0)) => {
    const length = 12 + 4 * (fields.length + Math.ceil(bytes.length / 4));
    return Buffer.concat([
      words(order, type, length, ...fields),
      bytes,
      Buffer.alloc(-bytes.length & 3),
      words(order, length),
    ]);
  };
  const resolution = Buffer.concat([words(order, halves(9, 1)), Buffer.of(9)]);
  return [
    block(0x0a0d0d0a, [0x1a2b3c4d, halves(1, 0), 0, 0]),
    block(1, [halves(0, 0), 0]),
    block(1, [halves(linkType, 0), 0], unitNs === 1n ? resolution : undefined),
    ...packets.map(({ capturedNs: ns, bytes }) =>
      block(6, [1, (ns / unitNs) >> 32n, (ns / unitNs) & 0xffff_ffffn, bytes.length, bytes.length], bytes),
    ),
  ];
};

const FORMATS = {
  'pcap in ns': pcap('LE', 0xa1b23c4d, 1n),
  'big-endian pcap in µs': pcap('BE', 0xa1b2c3d4, 1000n),
  'pcapng in µs': pcapng('LE', 1000n),
  'big-endian pcapng in ns': pcapng('BE', 1n),
};

function fileOf(packets, format = FORMATS['pcap in ns'], [linkType, header] = LINKS.Ethernet) {
  const frames = packets.map((each) => ({ ...each, bytes: Buffer.concat([Buffer.from(header, 'hex'), each.bytes]) }));
  return Buffer.concat(format(frames, linkType));
}

async function read(file, pieceBytes = 65_536) {
  const count = Math.ceil(file.length / pieceBytes);
  const pieces = Array.from({ length: count }, (_, n) => file.subarray(n * pieceBytes, (n + 1) * pieceBytes));
  const remarks = new Remarks();
  const items = await Readable.from(readCapture(Readable.from(pieces), remarks)).toArray();
  const transitsUs = (way) =>
    items.flatMap((item) => (item.direction === way ? Math.round(item.transitSeconds * 1e6) : []));
  const breaks = items.filter((item) => item === BREAK).length;
  return { down: transitsUs('down'), up: transitsUs('up'), breaks, notes: remarks.notes().join('\n') };
}

/** From the first Sync on, the clock gains 100 µs a second. A request leaves 0.1 s after each. */
const SIX_SECONDS = { down: [0, 100, 200, 300, 400, 500], up: [50, -50, -150, -250, -350, -450], breaks: 1 };

test.each(Object.keys(FORMATS).flatMap((format) => Object.keys(LINKS).map((link) => [format, link])))(
  "%s on %s gives the capturing client's exchanges",
  async (format, link) => {
    expect(await read(fileOf(seconds(0, 6), FORMATS[format], LINKS[link]), 7)).toMatchObject(SIX_SECONDS);
  },
);

test.each([
  ['a one-step master', seconds(0, 6, { isOneStep: true })],
  ['each packet twice', seconds(0, 6).flatMap((each) => [each, { ...each, capturedNs: each.capturedNs + 9000n }])],
])('%s gives the same', async (_, packets) => {
  expect(await read(fileOf(packets))).toMatchObject(SIX_SECONDS);
});

test.each([
  ['another master', seconds(12, 6, { master: BACKUP })],
  ['a step back by a year', seconds(6, 6, { stepNs: -31_536_000n * SECOND })],
])('after %s it starts again', async (_, later) => {
  const { down, up } = SIX_SECONDS;
  const twice = { down: [...down, ...down], up: [...up, ...up], breaks: 2 };
  expect(await read(fileOf([...seconds(0, 6), ...later]))).toMatchObject(twice);
});

test('it goes on past the exchanges that it holds back', async () => {
  expect((await read(fileOf(seconds(0, 5100)))).up).toHaveLength(5100);
});

test.each([
  ['it holds no message of PTP version 2; link type 127 is not read', fileOf(seconds(0, 6), undefined, [127, ''])],
  ['cut short by tcpdump -s', fileOf(seconds(0, 6).map((each) => ({ ...each, bytes: each.bytes.subarray(0, 40) })))],
  ['no answered delay request', fileOf(seconds(0, 6).filter(({ bytes }) => bytes[0] !== 1))],
])('a useless capture says: %s', async (cause, file) => {
  await expect(read(file)).rejects.toThrow(cause);
});

test.each(Object.keys(FORMATS))('%s that is cut off or damaged gives what it holds', async (format) => {
  const file = fileOf(seconds(0, 6), FORMATS[format]);
  expect(await read(file.subarray(0, -5))).toMatchObject({ ...SIX_SECONDS, notes: expect.stringContaining('cut off') });
  expect(await read(Buffer.concat([file, Buffer.alloc(64, 0xff)]))).toMatchObject({
    ...SIX_SECONDS,
    notes: expect.stringContaining(`damaged at byte ${file.length}`),
  });

  const changes = fc.array(fc.tuple(fc.nat(file.length - 1), fc.nat(255)));
  const neverCrashes = fc.asyncProperty(changes, async (bytes) => {
    const damaged = Buffer.from(file);
    for (const [at, value] of bytes) damaged[at] = value;
    await read(damaged).catch((error) => expect(error).toBeInstanceOf(InputFault));
  });
  await fc.assert(neverCrashes, { seed: 1588 });
});
