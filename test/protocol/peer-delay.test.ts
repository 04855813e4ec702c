import { expect, test } from 'vitest';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { MASTER_PORT } from './messages.ts';
import { OUR_PORT, ScriptedPeer } from './scripted-peer.ts';

const STRANGER = { clockIdentity: 0xccn, portNumber: 1 };
const PDELAY_REQ = { type: 'Pdelay_Req', timestampNs: 0n };

/** Answers as a peer on any timescale, so that the round trip comes to `roundTripNs`. */
function answers(peer, request, roundTripNs, sourcePortIdentity = MASTER_PORT) {
  const header = { sequenceId: request.header.sequenceId, sourcePortIdentity, correctionField: 7n << 16n };
  const turnaroundNs = peer.clock.nowNs() - request.ownTimestampNs - roundTripNs - 14n;
  const body = (type, timestampNs) => ({ type, timestampNs, requestingPortIdentity: OUR_PORT });
  return [
    () => peer.hear(body('Pdelay_Resp', 10n ** 12n), { ...header, flags: FLAGS.twoStep }),
    () => peer.hear(body('Pdelay_Resp_Follow_Up', 10n ** 12n + turnaroundNs), header),
  ];
}

test('a two-step answer gives the round trip, in either order', () => {
  const peer = new ScriptedPeer({ delay_mechanism: 'P2P' }).follow();
  for (const send of answers(peer, peer.next('Pdelay_Req'), 400n)) send();
  for (const send of answers(peer, peer.next('Pdelay_Req'), 400n).reverse()) send();
  expect(peer.transitsNs('roundTrip')).toEqual([400n, 400n]);
  expect(peer.snapshot.peerDelaySeconds).toBe(200e-9);
});

test('a one-step answer has the turnaround in its correction', () => {
  const peer = new ScriptedPeer({ delay_mechanism: 'P2P' }).follow();
  const { header, ownTimestampNs } = peer.next('Pdelay_Req');
  const correctionField = (peer.clock.nowNs() - ownTimestampNs - 400n) << 16n;
  const body = { type: 'Pdelay_Resp', timestampNs: 0n, requestingPortIdentity: OUR_PORT };
  peer.hear(body, { sequenceId: header.sequenceId, correctionField });
  expect(peer.transitsNs('roundTrip')).toEqual([400n]);
});

test('of several peers on a link, the master is measured and the others are counted', () => {
  const peer = new ScriptedPeer({ delay_mechanism: 'P2P' }).follow();
  for (let round = 0; round < 3; round++) {
    const request = peer.next('Pdelay_Req');
    const [theirs, masters] = [answers(peer, request, 9000n, STRANGER), answers(peer, request, 400n)];
    for (const send of [theirs[0], masters[0], theirs[1], masters[1]]) send();
  }
  expect(peer.transitsNs('roundTrip')).toEqual([400n, 400n]);
  expect([peer.snapshot.state, peer.drops.several_peers]).toEqual(['UNCALIBRATED', 5]);
});

test('Auto turns to peer delay when a peer asks, and answers in any state', () => {
  const peer = new ScriptedPeer({ delay_mechanism: 'Auto' });
  expect(peer.snapshot.delayMechanism).toBe('E2E');
  peer.hear(PDELAY_REQ, { sequenceId: 9, correctionField: 5n });
  const body = { timestampNs: peer.clock.nowNs(), requestingPortIdentity: MASTER_PORT };
  expect(peer.sent).toMatchObject([
    { to: 'peer-multicast', header: { sequenceId: 9, flags: FLAGS.twoStep, correctionField: 0n }, body },
    { to: 'peer-multicast', header: { sequenceId: 9, correctionField: 5n }, body },
  ]);
  expect(peer.next('Pdelay_Req').to).toBe('peer-multicast');
});

test('an end-to-end port counts a request of the other kind', () => {
  const peer = new ScriptedPeer();
  peer.hear(PDELAY_REQ);
  expect([peer.sent, peer.drops]).toEqual([[], { other_delay_mechanism: 1 }]);
});
