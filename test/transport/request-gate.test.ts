import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { readInt32 } from '../../transport/sockets/c-types.ts';
import { RequestGate } from '../../transport/sockets/request-gate.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A socket's queue, a turn of the event loop at a time: each takes a millisecond and reads 64 requests. */
function floodedSocket(capacity: number, isMaster = true) {
  const socket = {
    queued: 0,
    share: 1,
    dropped: 0,
    drops: () => Math.round(socket.dropped),
    backlog: () => socket.queued / capacity,
    attachFilter(program: Buffer) {
      // The third instruction from the end compares a random word with the share.
      socket.share = program.length > 8 ? (readInt32(program.subarray(-20)) >>> 0) / 2 ** 32 : 1;
    },
  };
  const gate = new RequestGate(socket);
  function run(turns: number, offeredPerTurn: number) {
    const totals = { served: 0, turnsFull: 0 };
    for (let turn = 0; turn < turns; turn++) {
      const admitted = Math.min(capacity - socket.queued, offeredPerTurn * socket.share);
      socket.dropped += offeredPerTurn - admitted;
      socket.queued += admitted;
      if (socket.queued > capacity - 1) totals.turnsFull++;
      const read = Math.min(64, socket.queued);
      socket.queued -= read;
      totals.served += read;
      if (isMaster && read > 0) gate.noteServing();
      gate.noteRead(read);
      vi.advanceTimersByTime(1);
    }
    return totals;
  }
  return { socket, run };
}

test.each([500, 5000])(
  'under ten times our rate, a buffer of %i keeps room and most of our rate is served',
  (capacity) => {
    const { run } = floodedSocket(capacity);
    run(100, 640);
    const { served, turnsFull } = run(5000, 640);
    expect(turnsFull).toBe(0);
    expect(served).toBeGreaterThan(0.9 * 64 * 5000);
  },
);

test('a port that answers no requests lets in only a trickle, so that its buffer is empty when a Sync comes', () => {
  const { socket, run } = floodedSocket(5000, false);
  run(1000, 640);
  expect(run(1000, 640).served).toBeLessThan(1000);
  expect(socket.queued).toBe(0);
});

test('reading off a backlog in a pause of the flood does not open the gate', () => {
  const { socket, run } = floodedSocket(5000, false);
  run(1, 100_000);
  run(100, 0);
  expect(socket.share).toBeLessThan(0.01);
});

test('a burst that fits in half the buffer is not shed', () => {
  const { socket, run } = floodedSocket(5000);
  run(1, 2400);
  run(10, 0);
  expect(socket.share).toBe(1);
});

test('the gate opens fully, and its timer ends, when the flood does', () => {
  const { socket, run } = floodedSocket(5000);
  run(1000, 6400);
  expect(socket.share).toBeLessThan(0.05);
  run(2000, 0);
  expect([socket.share, vi.getTimerCount()]).toEqual([1, 0]);
});
