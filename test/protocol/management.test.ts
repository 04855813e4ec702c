import { expect, test } from 'vitest';
import { ALL_PORTS } from '../../protocol/identity.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FLAGS, TLV_TYPES } from '../../protocol/wire/messages.ts';
import { MASTER_PORT, messageOf } from './messages.ts';
import { OUR_PORT, Puppet } from './puppet.ts';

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
  const [reply] = overNetwork(new Puppet({}, { priority1: 0x42 }), request(GET, '2005'));
  expect(reply).toMatchObject({
    header: { sequenceId: 5 },
    body: { action: RESPONSE, targetPortIdentity: MASTER_PORT, startingBoundaryHops: 1, boundaryHops: 1 },
  });
  expect(summary(reply)).toBe('data 20054200');
});

test('a SET from the network is refused and counted', () => {
  const peer = new Puppet();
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
  expect(locally(new Puppet(), message, access)).toEqual([expected]);
});

test("responses, and another clock's requests, are not answered", () => {
  const peer = new Puppet();
  expect(locally(peer, request(RESPONSE, '2005'))).toEqual([]);
  expect(locally(peer, request(GET, '2005', MASTER_PORT))).toEqual([]);
});

test('a local SET of the grandmaster settings changes what is announced', () => {
  const peer = new Puppet().lead();
  expect(locally(peer, request(SET, 'c00106214e5d00250c20'))).toEqual(['data c00106214e5d00250c20']);
  expect(peer.next('Announce')).toMatchObject({
    header: { flags: FLAGS.ptpTimescale | FLAGS.currentUtcOffsetValid },
    body: { timeSource: 0x20, grandmaster: { clockClass: 6, clockAccuracy: 0x21, offsetScaledLogVariance: 0x4e5d } },
  });
});
