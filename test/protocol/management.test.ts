import { describe, expect, test } from 'vitest';
import { MULTICAST } from '../../protocol/link.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { LIMITS } from '../../protocol/support/limits.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { FLAGS, TLV_TYPES } from '../../protocol/wire/messages.ts';
import { addressOf } from '../../simulator/network.ts';
import { MASTER_PORT, messageOf } from './messages.ts';
import { chainOf, GRANDMASTER, identityOf, statesOf, tap } from './networks.ts';
import { OUR_PORT, ScriptedPeer } from './scripted-peer.ts';

const [GET, SET, RESPONSE] = [0, 1, 2];

function request(action, hex, targetPortIdentity = ALL_PORTS) {
  const body = { type: 'Management', targetPortIdentity, startingBoundaryHops: 3, boundaryHops: 2, action };
  return messageOf(body, { sequenceId: 5 }, [{ type: TLV_TYPES.management, value: Buffer.from(hex, 'hex') }]);
}

const summary = ({ tlvs }) =>
  `${tlvs[0].type === TLV_TYPES.management ? 'data' : 'error'} ${tlvs[0].value.toString('hex')}`;
const locally = (peer, message, access = 'write') => peer.node.manage(encode(message), access).map(decode).map(summary);

function overNetwork(peer, { body, header, tlvs }) {
  peer.hear(body, header, tlvs);
  return peer.sentOf('Management');
}

test('a GET is answered to its sender, with the hops that it has come', () => {
  const [reply] = overNetwork(new ScriptedPeer({}, { priority1: 0x42 }), request(GET, '2005'));
  expect(reply).toMatchObject({
    header: { sequenceId: 5 },
    body: { action: RESPONSE, targetPortIdentity: MASTER_PORT, startingBoundaryHops: 1, boundaryHops: 1 },
  });
  expect(summary(reply)).toBe('data 20054200');
});

test('a SET from the network is refused and counted', () => {
  const peer = new ScriptedPeer();
  expect(overNetwork(peer, request(SET, '20050100')).map(summary)).toEqual(['error 0006200500000000']);
  expect(locally(peer, request(GET, '2005'))).toEqual(['data 20058000']);
  expect(peer.drops).toEqual({ management_refused: 1 });
});

test.each([
  ['an unknown id', request(GET, '7777'), 'write', 'error 0002777700000000'],
  ['a standard id that we lack', request(GET, '0006'), 'write', 'error 0006000600000000'],
  ['a port that we lack', request(GET, '2004', { ...OUR_PORT, portNumber: 9 }), 'write', 'error 0004200400000000'],
  ['a SET of the wrong length', request(SET, '2005'), 'write', 'error 0003200500000000'],
  ['a SET of something fixed', request(SET, '20070100'), 'write', 'error 0005200700000000'],
  ['a SET on the read-only socket', request(SET, '20050100'), 'read', 'error 0006200500000000'],
])("%s gets the standard's error", (_, message, access, expected) => {
  expect(locally(new ScriptedPeer(), message, access)).toEqual([expected]);
});

test("responses, and another clock's requests, are not answered", () => {
  const peer = new ScriptedPeer();
  expect(locally(peer, request(RESPONSE, '2005'))).toEqual([]);
  expect(locally(peer, request(GET, '2005', MASTER_PORT))).toEqual([]);
});

test('a local SET of the grandmaster settings changes what is announced', () => {
  const peer = new ScriptedPeer().lead();
  expect(locally(peer, request(SET, 'c00106214e5d00250c20'))).toEqual(['data c00106214e5d00250c20']);
  expect(peer.next('Announce')).toMatchObject({
    header: { flags: FLAGS.ptpTimescale | FLAGS.currentUtcOffsetValid },
    body: { timeSource: 0x20, grandmaster: { clockClass: 6, clockAccuracy: 0x21, offsetScaledLogVariance: 0x4e5d } },
  });
});

describe('along a chain', () => {
  const withHops = (message, hops) => ({
    ...message,
    body: { ...message.body, startingBoundaryHops: hops, boundaryHops: hops },
  });
  const AUTHENTICATION = {
    association: {
      spp: 1,
      seqid_window: 3,
      allow_mutable: false,
      keys: [{ id: 1, secret: Buffer.alloc(32, 7), icvLength: 16 }],
    },
    activeKeyId: 1,
  };

  function locked(chain) {
    chain.time.runFor(60);
    return chain;
  }

  /** Who responds to a program on the last hop. */
  function responders({ time, hops }, message) {
    const later = [];
    hops.at(-1).node.manage(encode(message), 'write', (response) => later.push(decode(response)));
    time.runFor(1);
    return later.map(({ header }) => header.sourcePortIdentity.clockIdentity);
  }

  /** Sends from the last hop's address, and returns what is then seen on the first segment. */
  function reachingTheTop({ time, hops, segments }, messages) {
    const seen = tap(segments[0], time);
    const from = hops.at(-1).node.snapshot().ports[0].name;
    for (const message of messages) segments.at(-1).send(encode(message), from, MULTICAST, false);
    time.runFor(0.5);
    return seen.filter(({ body }) => body.type === 'Management' && body.action !== RESPONSE);
  }

  test.each([
    ['plain', {}],
    ['signed', { authentication: AUTHENTICATION }],
  ])('a %s GET goes as many hops as it says, and the responses come back', (_, port) => {
    const chain = locked(chainOf(3, { port }));
    const upwards = [chain.hops[1], chain.hops[0], chain.top].map(identityOf);
    for (const hops of [0, 1, 2, 9]) {
      const message = withHops(request(GET, '2005'), hops);
      const numbered = { ...message, header: { ...message.header, sequenceId: hops } };
      expect(responders(chain, numbered)).toEqual(upwards.slice(0, hops));
    }
  });

  test('by negotiated unicast a GET goes to the master, and never by multicast', () => {
    const port = (host) =>
      host.clock.errorSeconds() === 0
        ? { unicast_listen: true, inhibit_multicast_service: true }
        : { unicastMasters: { addresses: [addressOf(0, 1)], logQueryInterval: 0 } };
    const chain = locked(chainOf(1, { port }));
    const seen = tap(chain.segments[0], chain.time);
    chain.top.node.manage(encode(request(GET, '2005')), 'write', () => {});
    expect(responders(chain, request(GET, '2005'))).toEqual([identityOf(chain.top)]);
    expect(seen.filter(({ header }) => !(header.flags & FLAGS.unicast))).toEqual([]);
  });

  test('a SET goes no further', () => {
    const chain = locked(chainOf(2));
    expect(responders(chain, request(SET, '20050100'))).toEqual([]);
    expect(reachingTheTop(chain, [request(SET, '20050100')])).toEqual([]);
  });

  test('an unsigned GET is not passed on with our signature', () => {
    const chain = chainOf(2);
    const signed = { ...DEFAULT_PORT_SETTINGS, authentication: AUTHENTICATION };
    const settings = (own) => ({ ...DEFAULT_NODE_SETTINGS, ...own });
    chain.top.node.reconfigure(settings(GRANDMASTER), [signed]);
    chain.hops[0].node.reconfigure(settings({}), [signed]);
    expect(statesOf(locked(chain).hops)).toEqual(['locked', 'locked']);
    expect(reachingTheTop(chain, [request(GET, '2005')])).toEqual([]);
  });

  test('a flood is passed on only up to the limit, and the rest is counted', () => {
    const chain = locked(chainOf(2));
    const forNobody = request(GET, '2005', MASTER_PORT);
    const flood = Array.from({ length: LIMITS.forwardedPerSecond + 5 }, () => forNobody);
    expect(reachingTheTop(chain, flood)).toHaveLength(LIMITS.forwardedPerSecond);
    expect(chain.hops[0].node.snapshot().ports[1].dropped.forwarding_limit).toBe(5);
  });
});

describe('a subscription', () => {
  const [PORT_STATE, TIME_SYNC, PARENT] = [1, 2, 4];

  function subscribe(peer, mask, seconds = 60) {
    const notified = [];
    const data = Buffer.concat([Buffer.of(seconds >> 8, seconds, mask), Buffer.alloc(63)]).toString('hex');
    const ask = (message) => peer.node.manage(encode(message), 'write', (bytes) => notified.push(decode(bytes)));
    expect(
      ask(request(SET, `c003${data}`))
        .map(decode)
        .map(summary),
    ).toEqual([`data c003${mask ? data : '0'.repeat(132)}`]);
    const ids = () => notified.map(({ tlvs }) => tlvs[0].value.toString('hex', 0, 2));
    return { notified, ids };
  }

  test.each([
    [PORT_STATE, ['2004'], 1],
    [TIME_SYNC, ['c000', 'c000'], 0],
    [PARENT, ['2002'], 0],
  ])('to the event %i gets just its notifications', (mask, expected, portNumber) => {
    const peer = new ScriptedPeer();
    const { notified, ids } = subscribe(peer, mask);
    for (let second = 0; second < 3; second++) peer.serveOneSecond();
    expect(ids()).toEqual(expected);
    expect(notified.at(-1)).toMatchObject({
      header: { sequenceId: expected.length - 1, sourcePortIdentity: { ...OUR_PORT, portNumber } },
      body: { action: RESPONSE, targetPortIdentity: MASTER_PORT },
    });
  });

  test.each([
    ['expires', (peer) => peer.time.runFor(3)],
    ['is cancelled by an empty mask', (peer) => subscribe(peer, 0)],
  ])('%s', (_, end) => {
    const peer = new ScriptedPeer();
    const { ids } = subscribe(peer, PORT_STATE, 2);
    end(peer);
    expect([peer.follow().snapshot.state, ids()]).toEqual(['UNCALIBRATED', []]);
  });

  test('is refused over the network and on the read-only socket', () => {
    const peer = new ScriptedPeer();
    const refusal = ['error 0006c00300000000'];
    expect(overNetwork(peer, request(GET, 'c003')).map(summary)).toEqual(refusal);
    expect(locally(peer, request(SET, `c003${'01'.repeat(66)}`), 'read')).toEqual(refusal);
  });
});

test('the service statistics count a lost Follow_Up, a lost Sync and a lost master', () => {
  const peer = new ScriptedPeer().follow();
  peer.sync(1);
  peer.sync(2);
  peer.followUp(2, 700n);
  peer.followUp(3, 700n);
  peer.followUp(4, 700n);
  peer.time.runFor(20);
  const [reply] = peer.node.manage(encode(request(GET, 'c007')), 'read').map(decode);
  const count = (index) => Number(reply.tlvs[0].value.readBigUInt64LE(12 + 8 * index));
  const [announceTimeouts, masterSyncTimeouts, syncMismatches, followUpMismatches] = [0, 6, 8, 9].map(count);
  expect([announceTimeouts, syncMismatches, followUpMismatches]).toEqual([1, 1, 1]);
  expect(masterSyncTimeouts).toBe(peer.snapshot.sent.Sync);
});
