import { describe, expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { readPrimedMark } from '../../protocol/wire/primed-mark.ts';
import { addressOf } from '../../simulator/network.ts';
import { announceBody, MASTER_PORT } from './messages.ts';
import { chainOf, tap } from './networks.ts';
import { OUR_PORT, PEER_ADDRESS, ScriptedPeer } from './scripted-peer.ts';

const tableOf = (address) => ({ addresses: [address], logQueryInterval: 0 });

describe('after stop', () => {
  test('nothing that the host calls starts a timer or sends', () => {
    const peer = new ScriptedPeer({ unicastMasters: tableOf(PEER_ADDRESS), delay_mechanism: 'P2P' });
    peer.node.stop();
    peer.sent = [];
    peer.time.after = () => expect.unreachable('a timer was started');
    peer.port.linkDown();
    peer.port.linkUp();
    peer.node.clockMoved(10n ** 9n);
    peer.node.reconfigure({ ...DEFAULT_NODE_SETTINGS, leap61: true }, [DEFAULT_PORT_SETTINGS]);
    peer.follow().time.runFor(60);
    expect(peer.sent).toEqual([]);
  });

  test('a late transmit timestamp does not reach the clock', () => {
    const peer = new ScriptedPeer().follow();
    peer.sync(0);
    peer.followUp(0, 100n);
    peer.holdTimestamps = true;
    const { header, ownTimestampNs, timestamp } = peer.next('Delay_Req');
    peer.hear(
      { type: 'Delay_Resp', timestampNs: ownTimestampNs, requestingPortIdentity: OUR_PORT },
      { sequenceId: header.sequenceId },
    );
    peer.node.stop();
    timestamp();
    expect(peer.transitsNs('up')).toEqual([]);
  });
});

describe('at run time', () => {
  test('a unicast client asks for its new Sync rate at once', () => {
    const port = { unicast_listen: true, inhibit_multicast_service: true, unicastMasters: tableOf(addressOf(0, 1)) };
    const { time, hops, segments } = chainOf(1, { port });
    time.runFor(30);
    hops[0].node.reconfigure(DEFAULT_NODE_SETTINGS, [{ ...DEFAULT_PORT_SETTINGS, ...port, logSyncInterval: -2 }]);
    time.runFor(1);
    const seen = tap(segments[0], time);
    time.runFor(5);
    expect(seen.filter((message) => message.body.type === 'Sync' && !readPrimedMark(message))).toHaveLength(20);
  });
});

test("a new master is not asked at the old one's pace", () => {
  const peer = new ScriptedPeer().follow();
  peer.sync(0, { logMessageInterval: 5 });
  peer.followUp(0, 100n, { logMessageInterval: 5 });
  const { header, ownTimestampNs } = peer.next('Delay_Req');
  const answer = { type: 'Delay_Resp', timestampNs: ownTimestampNs, requestingPortIdentity: OUR_PORT };
  peer.hear(answer, { sequenceId: header.sequenceId, logMessageInterval: 6 });
  expect(peer.snapshot).toMatchObject({ syncIntervalSeconds: 32, delayRequestIntervalSeconds: 64 });

  peer.follow(announceBody({ identity: 1n, priority1: 1 }), { sourcePortIdentity: { ...MASTER_PORT, portNumber: 2 } });
  expect(peer.snapshot).toMatchObject({ syncIntervalSeconds: 1, delayRequestIntervalSeconds: 1 });
});
