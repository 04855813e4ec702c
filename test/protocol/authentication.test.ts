import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { encodeSigned, isAuthentic } from '../../protocol/security/authentication.ts';
import { ReplayGuard } from '../../protocol/security/replay-guard.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { addressOf } from '../../simulator/network.ts';
import { announceBody, messageOf } from './messages.ts';
import { chainOf, eventsOf, GRANDMASTER, restart, tap, WRONG_CLOCK } from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

const keys = [
  { id: 1, icvLength: 16, secret: Buffer.from('a key for tests') },
  { id: 2, icvLength: 32, secret: Buffer.from('another key for tests') },
];
const association = { spp: 3, keys, seqid_window: 3, allow_mutable: false };
const authentication = { association, activeKeyId: 1 };
const verifies = (bytes, by = association) =>
  typeof decode(bytes) !== 'string' && isAuthentic(decode(bytes), bytes, by);

describe.each(keys)('a code of $icvLength bytes', ({ id, icvLength, secret }) => {
  const signed = () => encodeSigned(messageOf(announceBody()), { association, activeKeyId: id });

  test('is HMAC-SHA256 of everything before it', () => {
    const expected = createHmac('sha256', secret).update(signed().subarray(0, -icvLength)).digest();
    expect(signed().subarray(-icvLength)).toEqual(expected.subarray(0, icvLength));
    expect(verifies(signed())).toBe(true);
  });

  test('fails when any bit changes', () => {
    for (let bit = 0; bit < signed().length * 8; bit++) {
      const bytes = signed();
      bytes[bit >> 3] ^= 1 << (bit & 7);
      expect(verifies(bytes), `bit ${bit}`).toBe(false);
    }
  });

  test('lets a transparent clock change correctionField only with allow_mutable', () => {
    const corrected = signed().fill(1, 12, 14);
    expect([verifies(corrected), verifies(corrected, { ...association, allow_mutable: true })]).toEqual([false, true]);
  });
});

test('an unsigned master is not followed', () => {
  const peer = new ScriptedPeer({ authentication }).follow();
  expect([peer.snapshot.state, peer.drops]).toEqual(['LISTENING', { unauthenticated: 2 }]);
});

describe('a recording of a signed master', () => {
  function recorded() {
    const chain = chainOf(1, { port: { authentication }, hop: { clientOnly: true, step_threshold: 0.001 } });
    const seen = tap(chain.segments[0], chain.time);
    chain.time.runFor(100);
    const [client] = chain.hops;
    expect(client.node.state).toBe('locked');
    const recording = seen.filter(({ to }) => to === client.node.snapshot().ports[0].name);
    const replay = () => {
      for (const { bytes, from, to, atSeconds } of recording) {
        chain.time.after(atSeconds, () => chain.segments[0].send(bytes, from, to, true));
      }
    };
    return { ...chain, client, recording, replay };
  }

  test('played beside the master changes nothing', () => {
    const { time, client, recording, replay } = recorded();
    const changes = ['state', 'master', 'step'].map((kind) => eventsOf(client, kind));
    replay();
    time.runFor(110);
    const { dropped } = client.node.snapshot().ports[0];
    expect(changes.flat()).toEqual([]);
    expect(dropped.replayed + dropped.unmatched).toBe(recording.length);
  });

  test('played after the master has gone is not followed', () => {
    const { time, top, client, replay } = recorded();
    top.stop();
    time.runFor(30);
    const changes = ['state', 'master', 'sample'].map((kind) => eventsOf(client, kind));
    replay();
    time.runFor(110);
    expect(changes.flat()).toEqual([]);
  });

  test('played once the master is forgotten does not move the clock', () => {
    const { time, top, client, replay } = recorded();
    top.stop();
    time.runFor(700);
    const steps = eventsOf(client, 'step');
    replay();
    time.runFor(110);
    expect([client.node.state, steps]).toEqual(['holdover', []]);
    expect(Math.abs(client.clock.errorSeconds())).toBeLessThan(1e-3);
  });
});

describe.each([
  ['multicast', {}],
  ['peer delay', { delay_mechanism: 'P2P' }],
  ['fixed peers', { unicast_peers: [addressOf(0, 0), addressOf(0, 1)] }],
  [
    'negotiated unicast',
    { unicast_listen: true, unicastMasters: { addresses: [addressOf(0, 1)], logQueryInterval: 0 } },
  ],
])('signed %s', (_, settings) => {
  const port = { ...settings, authentication };
  const hop = { clientOnly: true, step_threshold: 1 };

  test('locks again after either end restarts', () => {
    const { network, time, top, hops, segments } = chainOf(1, { port, hop });
    time.runFor(100);
    restart(network, top, { settings: GRANDMASTER }, [[segments[0], port]]);
    time.runFor(25);
    expect(hops[0].node.state).toBe('locked');
    const client = restart(network, hops[0], { settings: hop, clock: WRONG_CLOCK }, [[segments[0], port]]);
    time.runFor(25);
    expect(client.node.state).toBe('locked');
  });

  test.each([-86_400, -100])('takes back a master that restarts %d s off, within a minute', (offsetSeconds) => {
    const { network, time, top, hops, segments } = chainOf(1, { port, hop });
    time.runFor(200);
    restart(network, top, { settings: GRANDMASTER, clock: { offsetSeconds } }, [[segments[0], port]]);
    time.runFor(60);
    expect([hops[0].node.state, hops[0].clock.errorSeconds()]).toEqual(['locked', expect.closeTo(offsetSeconds, 3)]);
  });
});

describe('the replay guard', () => {
  const announce = (sequenceId) => messageOf(announceBody(), { sequenceId });
  const followUp = (sequenceId, timestampNs) => messageOf({ type: 'Follow_Up', timestampNs }, { sequenceId });

  test('allows for the wrap and for losses, but not for a leap ahead', () => {
    const guard = new ReplayGuard();
    const heard = [
      [0xffff, 0],
      [0, 1],
      [1000, 2],
      [20, 21],
      [20, 22],
    ];
    expect(heard.map(([id, at]) => guard.admit(announce(id), 3, at))).toEqual([true, true, false, true, false]);
  });

  test('takes a restarted master back once it has sent a later time', () => {
    const guard = new ReplayGuard();
    guard.admit(announce(500), 3, 0);
    guard.admit(followUp(900, 1000n), 3, 0);
    expect(guard.admit(announce(0), 3, 10)).toBe(false);
    expect(guard.admit(followUp(0, 999n), 3, 11)).toBe(false);
    expect(guard.admit(followUp(1, 2000n), 3, 12)).toBe(true);
    expect(guard.admit(announce(1), 3, 12)).toBe(true);
  });

  test('refuses an old time from a series that it has not heard before', () => {
    const guard = new ReplayGuard();
    guard.admit(followUp(900, 1000n), 3, 0);
    const sentToAnother = messageOf({ type: 'Follow_Up', timestampNs: 999n }, { flags: FLAGS.unicast });
    expect(guard.admit(sentToAnother, 3, 1)).toBe(false);
  });

  test('takes a restarted client back after a silence', () => {
    const guard = new ReplayGuard();
    const request = (sequenceId) =>
      messageOf({ type: 'Delay_Req', timestampNs: 0n }, { sequenceId, flags: FLAGS.unicast, logMessageInterval: 127 });
    expect([0, 1, 5].map((at) => guard.admit(request(at === 0 ? 500 : 0), 3, at))).toEqual([true, false, true]);
  });
});

test('after a master has stepped back, it may restart, and the times that it has gone through stay old', () => {
  const guard = new ReplayGuard();
  const admits = (sequenceId, seconds, nowSeconds) => {
    const body = { type: 'Follow_Up', timestampNs: BigInt(seconds) * 1_000_000_000n };
    return guard.admit(messageOf(body, { sequenceId, logMessageInterval: 0 }), 3, nowSeconds);
  };
  expect([admits(100, 5000, 0), admits(101, 5001, 1), admits(102, 1002, 2)]).toEqual([true, true, true]);
  expect(admits(100, 5000, 3)).toBe(false);
  expect(admits(0, 1010, 10)).toBe(true);
});
