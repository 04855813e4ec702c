import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../protocol/support/limits.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { negotiationTlv, readNegotiation } from '../../protocol/wire/unicast-tlvs.ts';
import { addressOf, Network } from '../../simulator/network.ts';
import { GRANDMASTER, grandmasterOf, identityOf, LAN, tap, WRONG_CLOCK } from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

const SERVER = { unicast_listen: true, inhibit_multicast_service: true, serverOnly: true };

describe('a server', () => {
  function signal(peer, negotiation, from = 'client') {
    const tlv = negotiationTlv({ kind: 'requestUnicast', messageType: 'Sync', logInterval: 0, ...negotiation });
    peer.sent = [];
    peer.hear({ type: 'Signaling', targetPortIdentity: ALL_PORTS }, { flags: FLAGS.unicast }, [tlv], from);
    return readNegotiation(peer.sent[0].tlvs[0]);
  }

  test('sends at the granted rate until the grant expires', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    expect(signal(peer, { logInterval: -2, durationSeconds: 10 })).toMatchObject({ durationSeconds: 10 });
    peer.time.runFor(60);
    expect(peer.sentOf('Follow_Up').map(({ to }) => to)).toEqual(Array(40).fill('client'));
    expect(peer.snapshot.grantCount).toBe(0);
  });

  test('acknowledges a cancellation and stops', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    signal(peer, { durationSeconds: 60 });
    expect(signal(peer, { kind: 'cancelUnicast' }).kind).toBe('acknowledgeCancelUnicast');
    peer.time.runFor(10);
    expect(peer.sentOf('Sync')).toEqual([]);
  });

  test('shortens a long grant, and refuses a rate beyond its limits', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    expect(signal(peer, { durationSeconds: 2 ** 32 - 1 }).durationSeconds).toBe(LIMITS.grantSeconds);
    expect(signal(peer, { logInterval: -8, durationSeconds: 60 }).durationSeconds).toBe(0);
    const durations = Array.from(
      { length: 200 },
      (_, n) => signal(peer, { logInterval: -7, durationSeconds: 60 }, `client${n}`).durationSeconds,
    );
    expect(durations.filter(Boolean)).toHaveLength(Math.floor(LIMITS.grantedMessagesPerSecond / 128));
  });

  test('refuses clients beyond its limit, and still renews those it has', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    for (let n = 0; n <= LIMITS.unicastGrants; n++) signal(peer, { durationSeconds: 60 }, `client${n}`);
    expect([peer.snapshot.grantCount, peer.drops]).toEqual([LIMITS.unicastGrants, { grant_limit: 1 }]);
    expect(signal(peer, { durationSeconds: 60 }, 'client0').durationSeconds).toBe(60);
  });
});

describe('a client', () => {
  function lockedToBestOfTwo(unicast_req_duration, source_selection = 'measured') {
    const network = new Network(1);
    const servers = [100, 110].map((priority1) => network.addHost({ settings: { ...GRANDMASTER, priority1 } }));
    const client = network.addHost({ clock: WRONG_CLOCK, settings: { clientOnly: true, source_selection } });
    const unicastMasters = { addresses: [addressOf(0, 0), addressOf(0, 1)], logQueryInterval: 0 };
    const segment = network.connect([...servers, client], LAN, (host) =>
      host === client ? { unicastMasters, unicast_req_duration } : SERVER,
    );
    const seen = tap(segment, network.time);
    network.time.runFor(200);
    const grantCounts = () => servers.map((server) => server.node.snapshot().ports[0].grantCount);
    return { time: network.time, servers, client, segment, seen, grantCounts };
  }

  test.each([
    ['both servers', 'measured', [2, 2]],
    ['the best server alone', 'standard', [2, 1]],
  ])('takes Sync from %s, renews in time, and cancels when it stops', (_, selection, expectedCounts) => {
    const { time, servers, client, seen, grantCounts } = lockedToBestOfTwo(20, selection);
    expect([client.node.state, grandmasterOf(client), grantCounts()]).toEqual([
      'locked',
      identityOf(servers[0]),
      expectedCounts,
    ]);
    const syncTimes = seen.filter(({ body, from }) => body.type === 'Sync' && from === addressOf(0, 0));
    const gaps = syncTimes.slice(1).map((sync, index) => sync.atSeconds - syncTimes[index].atSeconds);
    expect(Math.max(...gaps)).toBeCloseTo(1);
    expect(seen.every(({ header }) => header.flags & FLAGS.unicast)).toBe(true);

    client.stop();
    time.runFor(0.1);
    expect(grantCounts()).toEqual([0, 0]);
  });

  test('turns to the other server when the best one stops', () => {
    const { time, servers, client } = lockedToBestOfTwo(3600);
    servers[0].stop();
    time.runFor(30);
    expect([client.node.state, grandmasterOf(client)]).toEqual(['locked', identityOf(servers[1])]);
  });

  test('turns to the other server when the best one refuses Sync', () => {
    const { time, servers, client, segment } = lockedToBestOfTwo(20);
    segment.intercept = (flight) => {
      const message = decode(flight.bytes);
      if (message.body.type !== 'Signaling' || flight.from !== addressOf(0, 0)) return [flight];
      const refused = (grant) => (grant.messageType === 'Sync' ? { ...grant, durationSeconds: 0 } : grant);
      const tlvs = message.tlvs.map((tlv) => negotiationTlv(refused(readNegotiation(tlv))));
      return [{ ...flight, bytes: encode({ ...message, tlvs }) }];
    };
    time.runFor(60);
    expect([client.node.state, grandmasterOf(client)]).toEqual(['locked', identityOf(servers[1])]);
  });

  test('does not take an outage for the Sync interval', () => {
    const { time, client, segment } = lockedToBestOfTwo(3600);
    const loseSyncs = (flight) => (decode(flight.bytes).body.type === 'Sync' ? [] : [flight]);
    segment.intercept = loseSyncs;
    time.runFor(300);
    segment.intercept = undefined;
    time.runFor(1);
    expect(client.node.state).toBe('locked');
    segment.intercept = loseSyncs;
    time.runFor(30);
    expect(client.node.state).toBe('holdover');
  });

  test('asks again after an outage', () => {
    const { time, servers, client, segment } = lockedToBestOfTwo(3600);
    segment.cut();
    segment.restore();
    segment.down.loss = 1;
    time.runFor(60);
    segment.down.loss = 0;
    time.runFor(30);
    expect([client.node.state, grandmasterOf(client)]).toEqual(['locked', identityOf(servers[0])]);
  });
});
