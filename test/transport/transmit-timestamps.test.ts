import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  MAX_PENDING_SENDS,
  TIMESTAMP_TIMEOUT_MS,
  TransmitTimestamps,
} from '../../transport/timestamps/transmit-timestamps.ts';

const USER_NS = -1n;
const SCHEDULER_NS = -2n;

/** Sends packets by number. The kernel's timestamp for packet n is n. */
function sender() {
  const seen = { lost: 0, sources: [] as string[], timestamps: [] as [number, bigint][] };
  const timestamps = new TransmitTimestamps({
    onLost: () => seen.lost++,
    onSourceChange: (source) => seen.sources.push(source),
  });
  const timestamp = (packet: number) => timestamps.timestamped(`${packet}`, BigInt(packet), 'kernel');
  const schedule = (packet: number) => timestamps.timestamped(`${packet}`, SCHEDULER_NS, 'scheduler');
  function send(packet: number, sentAtMs: number, timestampedAtOnce = false) {
    timestamps.expire(sentAtMs);
    timestamps.expect(`${packet}`, { sentAtMs, onTimestamp: (ns) => seen.timestamps.push([packet, ns]) });
    if (timestampedAtOnce) timestamp(packet);
    timestamps.settle(`${packet}`, USER_NS);
  }
  return { seen, send, timestamp, schedule };
}

test('each send gets its own timestamp at most once, however timestamps are lost, repeated or reordered', () => {
  const property = fc.property(fc.array(fc.nat(39), { maxLength: 80 }), (arrivals) => {
    const { seen, send, timestamp } = sender();
    for (let packet = 0; packet < 40; packet++) send(packet, packet);
    for (const packet of arrivals) timestamp(packet);
    expect(seen.timestamps).toEqual([...new Set(arrivals)].map((packet) => [packet, BigInt(packet)]));
  });
  fc.assert(property, { seed: 1 });
});

test('a timestamp that comes too late costs that sample only', () => {
  const { seen, send, timestamp } = sender();
  send(1, 0);
  send(2, TIMESTAMP_TIMEOUT_MS);
  timestamp(1);
  timestamp(2);
  expect(seen).toEqual({ lost: 1, sources: [], timestamps: [[2, 2n]] });
});

test('a driver without timestamps is found by trying, and is trusted again when it gives one', () => {
  const { seen, send } = sender();
  for (let packet = 1; packet <= 8; packet++) send(packet, packet * 1000);
  send(9, 9000, true);
  expect(seen).toEqual({
    lost: 6,
    sources: ['scheduler', 'user', 'kernel'],
    timestamps: [
      [7, USER_NS],
      [8, USER_NS],
      [9, 9n],
    ],
  });
});

test.each([1000, 10])("the scheduler's timestamps come before user space's, at a send each %i ms", (gapMs) => {
  const { seen, send, schedule } = sender();
  for (let packet = 1; packet <= 200; packet++) {
    send(packet, packet * gapMs);
    schedule(packet);
  }
  expect(seen.sources).toEqual(['scheduler']);
  expect(seen.timestamps.length + seen.lost).toBe(200);
  expect(new Set(seen.timestamps.map(([, ns]) => ns))).toEqual(new Set([SCHEDULER_NS]));
});

test('a slow kernel timestamp ends the fallback, though its own send was already answered', () => {
  const { seen, send, timestamp, schedule } = sender();
  for (let packet = 1; packet <= 4; packet++) send(packet, packet * 1000);
  schedule(4);
  timestamp(4);
  send(5, 5000);
  timestamp(5);
  expect(seen.timestamps).toEqual([
    [4, SCHEDULER_NS],
    [5, 5n],
  ]);
});

test.each([0, 10, 19])('peers that have gone cause no fallback while peer %i of 20 is there', (livePeer) => {
  const { seen, send } = sender();
  for (let round = 0; round < 5; round++) {
    for (let peer = 0; peer < 20; peer++) send(round * 20 + peer, round * 2000 + peer * 100, peer === livePeer);
  }
  const afterFirstContact = seen.timestamps.filter(([packet]) => packet >= livePeer);
  expect(afterFirstContact.map(([, ns]) => ns)).not.toContain(USER_NS);
});

test('pending sends are bounded, and the oldest give way', () => {
  const { seen, send, timestamp } = sender();
  for (let packet = 1; packet <= MAX_PENDING_SENDS + 2; packet++) send(packet, 0);
  for (const packet of [1, 2, 3]) timestamp(packet);
  expect(seen).toEqual({ lost: 2, sources: [], timestamps: [[3, 3n]] });
});
