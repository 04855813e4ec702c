import { expect, test } from 'vitest';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { MASTER_PORT } from './messages.ts';
import { PEER_ADDRESS, ScriptedPeer } from './scripted-peer.ts';

const TAI_NS = 37_000_000_000n;
const DELAY_REQ = { type: 'Delay_Req', timestampNs: 0n };

test.each([
  ['UTC with no flags by default', {}, 0, 0n],
  ['TAI when told to', { ptpTimescale: true, timeTraceable: true }, FLAGS.ptpTimescale | FLAGS.timeTraceable, TAI_NS],
])('a grandmaster announces and sends %s', (_, settings, flags, aheadNs) => {
  const peer = new ScriptedPeer({}, settings).lead();
  const sync = peer.next('Sync');
  peer.hear(DELAY_REQ);

  expect(peer.sent[0]).toMatchObject({ header: { flags, minorVersion: 0 }, body: { currentUtcOffset: 37 } });
  expect(sync).toMatchObject({
    header: { flags: FLAGS.twoStep },
    body: { timestampNs: sync.ownTimestampNs + aheadNs },
  });
  expect(peer.sentOf('Follow_Up')[0].body.timestampNs).toBe(sync.ownTimestampNs + aheadNs);
  expect(peer.sentOf('Delay_Resp')[0].body.timestampNs).toBe(peer.clock.nowNs() + aheadNs);
});

test.each([
  [0, 'multicast', -2],
  [FLAGS.unicast, PEER_ADDRESS, 127],
])('a Delay_Req with flags %i is answered in kind, with its correction', (flags, to, logMessageInterval) => {
  const peer = new ScriptedPeer({ logMinDelayReqInterval: -2 }).lead();
  peer.hear(DELAY_REQ, { flags, sequenceId: 77, correctionField: 12345n });
  expect(peer.sentOf('Delay_Resp')).toMatchObject([
    {
      to,
      header: { flags, sequenceId: 77, correctionField: 12345n, logMessageInterval },
      body: { requestingPortIdentity: MASTER_PORT },
    },
  ]);
});

test('only a master answers Delay_Req', () => {
  const peer = new ScriptedPeer().follow();
  peer.hear(DELAY_REQ);
  expect(peer.sent).toEqual([]);
});

test('a lost transmit timestamp costs one Follow_Up', () => {
  const peer = new ScriptedPeer().lead();
  peer.holdTimestamps = true;
  peer.next('Sync');
  peer.holdTimestamps = false;
  peer.next('Sync');
  expect(peer.sentOf('Follow_Up').map(({ header }) => header.sequenceId)).toEqual([1]);
});

test('fixed peers each get everything by unicast', () => {
  const peer = new ScriptedPeer({ unicast_peers: ['a', 'b'] }).lead();
  peer.next('Sync');
  expect(peer.sent.map(({ body, to, header }) => [body.type, to, header.flags & FLAGS.unicast]).sort()).toEqual(
    ['Announce', 'Follow_Up', 'Sync'].flatMap((type) => ['a', 'b'].map((to) => [type, to, FLAGS.unicast])),
  );
});

test('messages keep their rates, and a port that is down or stopped is silent', () => {
  const peer = new ScriptedPeer({ logSyncInterval: -3 }).lead();
  peer.time.runFor(9.8);
  expect([peer.sentOf('Announce').length, peer.sentOf('Sync').length]).toEqual([5, 79]);

  peer.port.linkDown();
  peer.sent = [];
  peer.time.runFor(10);
  expect([peer.snapshot.state, peer.node.state, peer.sent]).toEqual(['FAULTY', 'unlocked', []]);

  peer.port.linkUp();
  expect(peer.lead().snapshot.state).toBe('MASTER');
  peer.node.stop();
  peer.sent = [];
  peer.time.runFor(10);
  expect(peer.sent).toEqual([]);
});
