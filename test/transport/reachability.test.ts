import { expect, test } from 'vitest';
import { Reachability } from '../../transport/addresses/reachability.ts';

/** Tries 16 messages a second to each peer, none of which is timestamped. Returns how many went out in the last 5 s. */
function sendForTenSeconds(reachability, peerCount) {
  let sentCount = 0;
  for (let nowMs = 0; nowMs < 10_000; nowMs += 62.5) {
    for (let peer = 0; peer < peerCount; peer++) {
      if (!reachability.admits(`peer${peer}`, nowMs)) continue;
      reachability.untimestamped(`peer${peer}`, nowMs);
      if (nowMs >= 5000) sentCount++;
    }
  }
  return sentCount;
}

test('a few peers that have gone are still sent everything', () => {
  expect(sendForTenSeconds(new Reachability(), 4)).toBe(4 * 16 * 5);
});

test('many share 50 tries a second, and one that is back gets everything again', () => {
  const reachability = new Reachability();
  expect(sendForTenSeconds(reachability, 250)).toBe(50 * 5);
  expect(['peer1', 'live'].map((peer) => reachability.admits(peer, 10_000))).toEqual([false, true]);
  reachability.timestamped('peer1');
  expect(reachability.admits('peer1', 10_000)).toBe(true);
});

test('a peer that is no longer sent Sync is forgotten, so that Announce reaches it again', () => {
  const reachability = new Reachability();
  sendForTenSeconds(reachability, 250);
  expect([15_000, 21_000].map((nowMs) => reachability.isUnreachable('peer1', nowMs))).toEqual([true, false]);
});
