import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_PENDING_SENDS, STAMP_TIMEOUT_MS, TransmitStamps } from '../../transport/timestamps/transmit-timestamps.ts';

const USER_NS = -1n;

/** Sends packets by number. The kernel's stamp for packet n is n. */
function sender() {
  const seen = { lost: 0, sources: [] as string[], stamps: [] as [number, bigint][] };
  const stamps = new TransmitStamps({
    onLost: () => seen.lost++,
    onSourceChange: (source) => seen.sources.push(source),
  });
  const stamp = (packet: number) => stamps.stamped(`${packet}`, BigInt(packet));
  function send(packet: number, sentAtMs: number, stampedAtOnce = false) {
    stamps.expect(`${packet}`, { sentAtMs, onStamp: (ns) => seen.stamps.push([packet, ns]) });
    if (stampedAtOnce) stamp(packet);
    stamps.expire(sentAtMs);
    stamps.settle(`${packet}`, USER_NS);
  }
  return { seen, send, stamp };
}

test('each send gets its own stamp at most once, however stamps are lost, repeated or reordered', () => {
  const property = fc.property(fc.array(fc.nat(39), { maxLength: 80 }), (arrivals) => {
    const { seen, send, stamp } = sender();
    for (let packet = 0; packet < 40; packet++) send(packet, packet);
    for (const packet of arrivals) stamp(packet);
    expect(seen.stamps).toEqual([...new Set(arrivals)].map((packet) => [packet, BigInt(packet)]));
  });
  fc.assert(property, { seed: 1 });
});

test('a stamp that comes too late costs that sample only', () => {
  const { seen, send, stamp } = sender();
  send(1, 0);
  send(2, STAMP_TIMEOUT_MS);
  stamp(1);
  stamp(2);
  expect(seen).toEqual({ lost: 1, sources: [], stamps: [[2, 2n]] });
});

test('a driver without stamps is found by trying, and is trusted again when it gives one', () => {
  const { seen, send } = sender();
  for (let packet = 1; packet <= 5; packet++) send(packet, packet * 1000);
  send(6, 6000, true);
  expect(seen).toEqual({
    lost: 3,
    sources: ['user', 'kernel'],
    stamps: [
      [4, USER_NS],
      [5, USER_NS],
      [6, 6n],
    ],
  });
});

test('a slow kernel stamp ends the fallback, though its own send was already answered', () => {
  const { seen, send, stamp } = sender();
  for (let packet = 1; packet <= 4; packet++) send(packet, packet * 1000);
  stamp(4);
  send(5, 5000);
  stamp(5);
  expect(seen.stamps).toEqual([
    [4, USER_NS],
    [5, 5n],
  ]);
});

test.each([0, 10, 19])('peers that have gone cause no fallback while peer %i of 20 is there', (livePeer) => {
  const { seen, send } = sender();
  for (let round = 0; round < 5; round++) {
    for (let peer = 0; peer < 20; peer++) send(round * 20 + peer, round * 2000 + peer * 100, peer === livePeer);
  }
  const afterFirstContact = seen.stamps.filter(([packet]) => packet >= livePeer);
  expect(afterFirstContact.map(([, ns]) => ns)).not.toContain(USER_NS);
});

test('pending sends are bounded, and the oldest give way', () => {
  const { seen, send, stamp } = sender();
  for (let packet = 1; packet <= MAX_PENDING_SENDS + 2; packet++) send(packet, 0);
  for (const packet of [1, 2, 3]) stamp(packet);
  expect(seen).toEqual({ lost: 2, sources: [], stamps: [[3, 3n]] });
});
