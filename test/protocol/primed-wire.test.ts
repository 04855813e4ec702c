// Who sends what for a primed exchange, and what a stranger can draw from it.
import { describe, expect, test } from 'vitest';
import { profileOptions } from '../../daemon/config/profiles.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { LIMITS } from '../../protocol/support/limits.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { FLAGS, TLV_TYPES } from '../../protocol/wire/messages.ts';
import { readPrimedMark, withPrimedMark } from '../../protocol/wire/primed-mark.ts';
import { addressOf, Network } from '../../simulator/network.ts';
import { messageOf } from './messages.ts';
import { GRANDMASTER, LAN, tap } from './networks.ts';

const [MASTER, CLIENT, BYSTANDER] = [0, 1, 2].map((index) => addressOf(0, index));
const GPTP = { ...profileOptions('gptp', false), neighborPropDelayThresh: 1e6 };
const REQUEST = { type: 'Delay_Req', timestampNs: 0n };
const ASK = { type: 'Signaling', targetPortIdentity: ALL_PORTS };

const marked = (body, role, nonce = 1) =>
  withPrimedMark(messageOf(body, { flags: FLAGS.unicast | FLAGS.twoStep }), { role, nonce });

function rig(masterPort = {}, clientPort = masterPort, hasBystander = false) {
  const network = new Network(1);
  const master = network.addHost({ settings: GRANDMASTER });
  const client = network.addHost({ settings: { clientOnly: true } });
  const bystanders = hasBystander ? [network.addHost({ settings: { clientOnly: true } })] : [];
  const portOf = (host) => (host === master ? masterPort : host === client ? clientPort : { primed_exchange: false });
  const segment = network.connect([master, client, ...bystanders], LAN, portOf);
  return { time: network.time, master, client, segment, seen: tap(segment, network.time) };
}

const primedOf = (seen) => seen.filter(readPrimedMark);
const nameOf = (message) => `${readPrimedMark(message).role} ${message.body.type}`;
const exchangeCount = (seen) => primedOf(seen).filter((message) => nameOf(message) === 'timed Follow_Up').length;

describe('two kptpd', () => {
  test('agree, and then prime each direction every 1.5 s, by unicast and under port numbers of their own', () => {
    const { time, seen } = rig({ logSyncInterval: -3, logMinDelayReqInterval: -3 }, {}, true);
    time.runFor(110);
    const primed = primedOf(seen);
    expect(primed.slice(0, 10).map(nameOf)).toEqual([
      ...['ask Signaling', 'agree Signaling', 'primer Delay_Req', 'primer Delay_Req', 'timed Delay_Req'],
      ...['primer Sync', 'primer Sync', 'timed Sync', 'timed Follow_Up', 'timed Delay_Resp'],
    ]);
    expect(exchangeCount(seen)).toBeGreaterThan(62);
    expect(exchangeCount(seen)).toBeLessThan(75);
    expect(primed.filter(({ to }) => to === BYSTANDER)).toEqual([]);
    expect(new Set(primed.map(({ header }) => header.sourcePortIdentity.portNumber))).toEqual(new Set([0x8001]));
  });

  test('keep to a slower rate of delay requests', () => {
    const { time, seen } = rig({ logMinDelayReqInterval: 3 }, {});
    time.runFor(410);
    expect(exchangeCount(seen)).toBeGreaterThan(45);
    expect(exchangeCount(seen)).toBeLessThan(58);
  });

  test.each([
    ['under peer delay', { delay_mechanism: 'P2P' }],
    ['under gPTP when asked to', { ...GPTP, primed_exchange: true }],
  ])('prime %s', (_, port) => {
    const { time, seen } = rig(port);
    time.runFor(40);
    expect(exchangeCount(seen)).toBeGreaterThan(20);
  });

  test('stop and start again as the option is reloaded at either end', () => {
    const { time, seen, master, client } = rig();
    time.runFor(20);
    for (const [host, settings] of [
      [master, GRANDMASTER],
      [client, { clientOnly: true }],
    ]) {
      const counts = [false, 'auto'].map((primed_exchange) => {
        host.node.reconfigure({ ...DEFAULT_NODE_SETTINGS, ...settings }, [
          { ...DEFAULT_PORT_SETTINGS, primed_exchange },
        ]);
        seen.length = 0;
        time.runFor(40);
        return exchangeCount(seen);
      });
      expect(counts[0]).toBe(0);
      expect(counts[1]).toBeGreaterThan(5);
    }
  });
});

test.each([
  ['under gPTP', GPTP, GPTP],
  ['under gPTP with optional TLVs', { ...GPTP, optional_tlvs: true }, { ...GPTP, optional_tlvs: true }],
  ['by a client that has it off', {}, { primed_exchange: false }],
  ['by a client that sends no delay requests', {}, { inhibit_delay_req: true, initial_delay: 30_000 }],
  ['to a master that does not look like a kptpd', { optional_tlvs: false }, {}],
])('nothing primed is sent %s', (_, masterPort, clientPort) => {
  const { time, seen, client } = rig(masterPort, clientPort);
  time.runFor(60);
  expect(client.node.state).toBe('locked');
  expect(primedOf(seen)).toEqual([]);
});

test('a master that does not agree is only asked, and ever more seldom', () => {
  const { time, seen, client } = rig({ primed_exchange: false }, {});
  time.runFor(3600);
  expect(client.node.state).toBe('locked');
  expect(new Set(primedOf(seen).map(nameOf))).toEqual(new Set(['ask Signaling']));
  expect(primedOf(seen).length).toBeLessThan(20);
});

test("another maker's TLV of the same experimental type is not taken for ours", () => {
  const ours = marked(REQUEST, 'timed', 2 ** 48 - 1);
  expect(readPrimedMark(decode(encode(ours)))).toEqual({ role: 'timed', nonce: 2 ** 48 - 1 });
  for (const value of [Buffer.alloc(0), Buffer.alloc(12), ours.tlvs[0].value.subarray(0, 10)]) {
    expect(readPrimedMark({ ...ours, tlvs: [{ type: TLV_TYPES.primedExchange, value }] })).toBeUndefined();
  }
});

test('a Sync is marked without a TLV, and keeps its time to the second', () => {
  const sync = { type: 'Sync', timestampNs: 1_700_000_000_000_000_123n };
  const ours = decode(encode(marked(sync, 'timed', 0x1234_5678)));
  expect([ours.tlvs, ours.body.timestampNs / 10n ** 9n]).toEqual([[], 1_700_000_000n]);
  expect(readPrimedMark(ours)).toEqual({ role: 'timed', nonce: 0x5678 });
  expect(readPrimedMark({ ...ours, body: sync })).toBeUndefined();
  expect(readPrimedMark(messageOf(ours.body, { flags: ours.header.flags }))).toBeUndefined();
});

describe('forged requests', () => {
  const SECONDS = 10;

  /** Sends 1,000 a second from the given addresses in turn. Returns the primed messages that the master sends them. */
  function forge(body, role, addressCount) {
    const { time, master } = rig({ measure_clients: 'off' });
    const answers = [];
    const port = master.node.addPort('victims', DEFAULT_PORT_SETTINGS, {
      sendGeneral: (bytes) => answers.push(decode(bytes)),
      sendEvent: (bytes, _to, onTimestamp) => {
        answers.push(decode(bytes));
        onTimestamp(master.clock.nowNs());
      },
    });
    port.linkUp();
    time.runFor(20);
    const bytes = encode(marked(body, role));
    for (let sent = 0; sent < 1000 * SECONDS; sent++) {
      port.receive(bytes, `victim${sent % addressCount}`, master.clock.nowNs());
      time.runFor(0.001);
    }
    return { count: primedOf(answers).length, dropped: master.node.snapshot().ports[1].dropped.primed_limit };
  }

  test.each([
    [REQUEST, 'timed', 1, 5, LIMITS.primedAnswersPerAddressPerSecond],
    [REQUEST, 'timed', 5000, 5, LIMITS.primedAnswersPerSecond],
    [ASK, 'ask', 1, 1, LIMITS.primedAnswersPerAddressPerSecond],
    [ASK, 'ask', 5000, 1, LIMITS.primedAnswersPerSecond],
  ])('draw no more than the limits allow (%#)', (body, role, addressCount, messagesEach, answersPerSecond) => {
    const { count, dropped } = forge(body, role, addressCount);
    expect(count / messagesEach).toBeGreaterThan(answersPerSecond * SECONDS);
    expect(count / messagesEach).toBeLessThanOrEqual(answersPerSecond * (SECONDS + 2));
    expect(count / messagesEach + dropped).toBe(1000 * SECONDS);
  });

  test.each([
    [REQUEST, 'primer'],
    [ASK, 'agree'],
    [{ type: 'Sync', timestampNs: 0n }, 'timed'],
  ])('draw nothing if they look like answers, so two nodes cannot be set on each other (%#)', (body, role) => {
    expect(forge(body, role, 1).count).toBe(0);
  });

  test('draw nothing from a client', () => {
    const { time, segment, seen } = rig({ primed_exchange: false }, {});
    time.runFor(20);
    const bytes = encode(marked(REQUEST, 'timed'));
    segment.send(bytes, MASTER, CLIENT, true);
    time.runFor(1);
    expect(exchangeCount(seen)).toBe(0);
  });
});
