// A real client in simulated time, with one message of the exchange lost or spoiled: what does the diagnosis blame?
import { expect, test } from 'vitest';
import { diagnose } from '../../../daemon/monitor/diagnosis/diagnose.ts';
import { History } from '../../../daemon/monitor/history.ts';
import { decode } from '../../../protocol/wire/decode.ts';
import { encode } from '../../../protocol/wire/encode.ts';
import { chainOf } from '../../protocol/networks.ts';
import { viewWith } from './views.ts';

const STRANGER = { clockIdentity: 0x99n, portNumber: 1 };
const SPOIL = {
  lost: () => undefined,
  'cut short': (message) => encode(message).subarray(0, 40),
  misnumbered: (message) =>
    encode({ ...message, header: { ...message.header, sequenceId: message.header.sequenceId ^ 0x4000 } }),
  'numbered alike': (message) => encode({ ...message, header: { ...message.header, sequenceId: 7 } }),
  'from a stranger': (message) => encode({ ...message, header: { ...message.header, sourcePortIdentity: STRANGER } }),
  'for a stranger': (message) => encode({ ...message, body: { ...message.body, requestingPortIdentity: STRANGER } }),
};

function firstAlarm(type, spoil) {
  const port = { delay_mechanism: type.startsWith('Pdelay') ? 'P2P' : 'E2E' };
  const {
    time,
    hops: [client],
    segments,
  } = chainOf(1, { port, hop: { clientOnly: true } });
  segments[0].intercept = (flight) => {
    const message = decode(flight.bytes);
    const bytes = message.body.type === type ? spoil(message) : flight.bytes;
    return bytes ? [{ ...flight, bytes }] : [];
  };
  const history = new History(() => time.nowSeconds());
  client.onEvent((event) => history.onEvent(event));
  const view = () => ({ ...viewWith({ portSettings: port }), node: client.node.snapshot() });
  for (let second = 0; second < 40; second++) {
    time.runFor(1);
    history.observe(view());
  }
  return diagnose(view(), history).find(({ alarm }) => alarm);
}

test.each([
  ['Announce', 'lost', 'no_announce', /firewall drops UDP port 320/],
  ['Announce', 'numbered alike', 'no_announce', /repeats the sequence number/],
  ['Sync', 'lost', 'no_sync', /firewall drops UDP port 319/],
  ['Sync', 'cut short', 'no_sync', /dropped as malformed/],
  ['Sync', 'from a stranger', 'no_sync', /another port identity/],
  ['Sync', 'misnumbered', 'no_follow_up', /has its sequence number/],
  ['Follow_Up', 'lost', 'no_follow_up', /no transmit timestamps/],
  ['Follow_Up', 'cut short', 'no_follow_up', /dropped as malformed/],
  ['Follow_Up', 'misnumbered', 'no_follow_up', /has its sequence number/],
  ['Follow_Up', 'from a stranger', 'no_follow_up', /has its port identity/],
  ['Delay_Req', 'lost', 'no_delay_response', /firewall/],
  ['Delay_Resp', 'cut short', 'no_delay_response', /dropped as malformed/],
  ['Delay_Resp', 'misnumbered', 'no_delay_response', /wrong sequence number/],
  ['Delay_Resp', 'from a stranger', 'no_delay_response', /wrong port identity/],
  ['Delay_Resp', 'for a stranger', 'no_delay_response', /wrong port identity/],
  ['Pdelay_Req', 'lost', 'no_delay_response', /firewall/],
  ['Pdelay_Resp', 'lost', 'no_delay_response', /Pdelay_Resp_Follow_Up comes.*firewall/],
  ['Pdelay_Resp', 'misnumbered', 'no_delay_response', /wrong sequence number/],
  ['Pdelay_Resp', 'for a stranger', 'no_delay_response', /wrong port identity/],
  ['Pdelay_Resp_Follow_Up', 'lost', 'no_delay_response', /no Pdelay_Resp_Follow_Up comes/],
  ['Pdelay_Resp_Follow_Up', 'misnumbered', 'no_delay_response', /no Pdelay_Resp_Follow_Up matches/],
])('every %s %s is %s', (type, how, code, pattern) => {
  const finding = firstAlarm(type, SPOIL[how]);
  const text = `${finding?.cause} ${finding?.remedy}`;
  expect([finding?.code, text]).toEqual([code, expect.stringMatching(pattern)]);
  expect(text.includes('firewall')).toBe(pattern.source.includes('firewall'));
});
