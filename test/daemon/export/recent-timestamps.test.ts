import { expect, test } from 'vitest';
import { RecentTimestamps } from '../../../daemon/export/recent-timestamps.ts';
import { TIMESTAMPS_KEPT } from '../../../formats/timestamps.ts';

function sync(sequenceId: number, clockIdentity = 1n, multicast = true) {
  const sentNs = 1_772_323_200_000_000_001n + BigInt(sequenceId);
  const source = { clockIdentity, portNumber: 1 };
  return { kind: 'sync' as const, source, sequenceId, multicast, sentNs, arrivedNs: sentNs + 7n };
}

test('the latest Syncs are kept, oldest first', () => {
  const recent = new RecentTimestamps();
  for (let sequenceId = 0; sequenceId < TIMESTAMPS_KEPT + 5; sequenceId++) recent.onEvent(sync(sequenceId));
  const { source, stamps } = recent.read();
  expect(source).toBe('000000.0000.000001-1');
  expect(stamps.map(({ sequenceId }) => sequenceId)).toEqual(
    Array.from({ length: TIMESTAMPS_KEPT }, (_, at) => at + 5),
  );
  expect(stamps[0]).toEqual({ sequenceId: 5, sentNs: 1_772_323_200_000_000_006n, transitNs: 7n });
});

test.each([
  ['a step', { kind: 'step' as const, atSeconds: 0, stepNs: 1n }, []],
  ['the loss of the master', { kind: 'master' as const, parent: undefined, grandmaster: undefined }, []],
  ["another master's Sync", sync(9, 2n), [9]],
  ['a unicast Sync', sync(9, 1n, false), [1]],
])('after %s, only what can be compared is left', (_, event, sequenceIds) => {
  const recent = new RecentTimestamps();
  recent.onEvent(sync(1));
  recent.onEvent(event);
  expect(recent.read().stamps.map(({ sequenceId }) => sequenceId)).toEqual(sequenceIds);
});
