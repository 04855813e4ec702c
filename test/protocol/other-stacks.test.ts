// What other makers' stacks send and accept, as their sources show it.
import { describe, expect, test } from 'vitest';
import { profileOptions } from '../../daemon/config/profiles.ts';
import { MULTICAST } from '../../protocol/link.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { INTERVAL_CODES, intervalRequestTlv } from '../../protocol/wire/gptp-tlvs.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { FLAGS, TLV_TYPES } from '../../protocol/wire/messages.ts';
import { Network } from '../../simulator/network.ts';
import { MASTER_PORT, messageOf } from './messages.ts';
import { chainOf, LAN, tap, WRONG_CLOCK, worstErrorSeconds } from './networks.ts';
import { PEER_ADDRESS, ScriptedPeer } from './scripted-peer.ts';

const GPTP = profileOptions('gptp', false);
const CAPABLE = { ...GPTP, transportSpecific: 0, asCapable: 'true' };
const ofType = (seen, type) => seen.filter(({ body }) => body.type === type);

/** Changes each message on a segment; one that `change` returns nothing for is lost. */
function rewrite(segment, change) {
  segment.intercept = (flight) => {
    const message = change(decode(flight.bytes));
    return message ? [{ ...flight, bytes: encode(message) }] : [];
  };
}

describe('what we send', () => {
  function sentBelowRelay(port) {
    const { time, segments } = chainOf(2, { port });
    const seen = tap(segments[1], time);
    time.runFor(40);
    return seen;
  }

  test.each([{}, { path_trace_enabled: false }])('under gPTP with %j, every length is as Zephyr demands', (port) => {
    const seen = sentBelowRelay({ ...GPTP, ...port });
    const lengths = { Sync: 44, Follow_Up: 76, Pdelay_Req: 54, Pdelay_Resp: 54, Pdelay_Resp_Follow_Up: 54 };
    for (const { body, header, bytes, tlvs } of seen) {
      expect(bytes.length).toBe(lengths[body.type] ?? 68 + 8 * (body.stepsRemoved + 1));
      expect(header.flags & FLAGS.synchronizationUncertain).toBe(0);
      if (body.type === 'Announce') expect(tlvs.map(({ type }) => type)).toEqual([TLV_TYPES.pathTrace]);
    }
    expect(ofType(seen, 'Announce').at(-1).body.stepsRemoved).toBe(1);
  });

  test.each([
    [{ optional_tlvs: false }, 64],
    [{ ...GPTP, optional_tlvs: true }, 172],
  ])("with %j, a relay's Announce has %i bytes", (port, length) => {
    expect(ofType(sentBelowRelay(port), 'Announce').at(-1).bytes.length).toBe(length);
  });
});

describe('what we accept', () => {
  test.each([
    ["Avnu's gptp", { clockIdentity: 0xff00_0000_0000_0000n, portNumber: 0 }],
    ['GenAVB', MASTER_PORT],
  ])('an interval request with the target that %s gives it', (_, targetPortIdentity) => {
    const peer = new ScriptedPeer({ ...CAPABLE, serverOnly: true }).lead();
    const { unchanged } = INTERVAL_CODES;
    const tlv = intervalRequestTlv({ Pdelay_Req: unchanged, Sync: 0, Announce: unchanged });
    peer.hear({ type: 'Signaling', targetPortIdentity }, {}, [tlv]);
    expect(peer.next('Sync').header.logMessageInterval).toBe(0);
  });

  test("a bridge's Sync under the grandmaster's identity", () => {
    const peer = new ScriptedPeer(CAPABLE).follow();
    const header = { sourcePortIdentity: { clockIdentity: 0x77n, portNumber: 2 } };
    peer.sync(1, header);
    peer.followUp(1, 700n, header);
    expect(peer.transitsNs('down')).toEqual([700n]);
  });

  test('a Pdelay_Req without its reserved end', () => {
    const peer = new ScriptedPeer(CAPABLE);
    const bytes = encode(messageOf({ type: 'Pdelay_Req', timestampNs: 0n })).subarray(0, 46);
    bytes.writeUInt16BE(44, 2);
    peer.port.receive(bytes, PEER_ADDRESS, peer.clock.nowNs());
    expect(peer.sentOf('Pdelay_Resp')).toHaveLength(1);
  });

  test.each([
    ['an estimate', 'E2E', (timeNs) => timeNs - 3_000_000n],
    ['zero', 'E2E', () => 0n],
    ['zero', 'P2P', () => 0n],
  ])('two-step messages without the flag, with %s in Sync, under %s', (_, delay_mechanism, syncTimeOf) => {
    const { time, hops, segments } = chainOf(1, { port: { delay_mechanism } });
    rewrite(segments[0], ({ header, body, tlvs }) => ({
      header: { ...header, flags: header.flags & ~FLAGS.twoStep },
      body: body.type === 'Sync' ? { ...body, timestampNs: syncTimeOf(body.timestampNs) } : body,
      tlvs,
    }));
    time.runFor(60);
    expect(hops[0].node.snapshot()).toMatchObject({ state: 'locked', stepCount: 1 });
    expect(worstErrorSeconds(hops)).toBeLessThan(5e-6);
  });

  test('a stray Follow_Up costs a one-step master only a few Syncs', () => {
    const peer = new ScriptedPeer().follow();
    peer.followUp(0, 700n);
    for (let sequenceId = 1; sequenceId <= 10; sequenceId++) {
      peer.hear({ type: 'Sync', timestampNs: peer.clock.nowNs() - 700n }, { sequenceId });
    }
    expect(peer.transitsNs('down')).toHaveLength(6);
  });
});

describe('a master that answers no delay request', () => {
  const SERVER = profileOptions('automotive', false);
  const CLIENT = { ...profileOptions('automotive', true), clientOnly: true };

  function silentMaster(server, client) {
    const network = new Network(1);
    const hosts = [network.addHost({ settings: server }), network.addHost({ clock: WRONG_CLOCK, settings: client })];
    const segment = network.connect(hosts, LAN, (host) => (host === hosts[0] ? server : client));
    rewrite(segment, (message) => !message.body.type.endsWith('_Req') && message);
    return { time: network.time, client: hosts[1], segment };
  }

  test.each([
    ['the true delay', SERVER, { ...CLIENT, inhibit_delay_req: true, initial_delay: 30_000 }, 5e-6],
    ["the cable's delay", SERVER, { ...CLIENT, inhibit_delay_req: true, initial_delay: 500 }, 40e-6],
    ['the true delay, end to end', { priority1: 1 }, { inhibit_delay_req: true, initial_delay: 30_000 }, 5e-6],
  ])('is followed unasked with %s, within the bound', (_, server, settings, toleranceSeconds) => {
    const { time, client } = silentMaster(server, settings);
    time.runFor(90);
    const { state, estimate, ports } = client.node.snapshot();
    expect([state, ports[0].sent.Pdelay_Req + ports[0].sent.Delay_Req]).toEqual(['locked', 0]);
    expect(worstErrorSeconds([client])).toBeLessThan(Math.min(toleranceSeconds, estimate.errorBoundSeconds));
  });

  test.each([
    ['P2P', SERVER, CLIENT],
    ['E2E', { priority1: 1 }, {}],
  ])('is followed by initial_delay until it does answer, under %s', (_, server, settings) => {
    const { time, client, segment } = silentMaster(server, { ...settings, initial_delay: 500 });
    time.runFor(60);
    expect(client.node.snapshot()).toMatchObject({ state: 'locked', ports: [{ isDelayAssumed: true }] });
    segment.intercept = undefined;
    time.runFor(40);
    expect(client.node.snapshot()).toMatchObject({ state: 'locked', ports: [{ isDelayAssumed: false }] });
    expect(worstErrorSeconds([client])).toBeLessThan(5e-6);
  });
});

describe("a grandmaster's SMPTE metadata", () => {
  const value = Buffer.concat([Buffer.from('6897e8000001', 'hex'), Buffer.alloc(42, 7)]);

  test.each([
    [{}, 1],
    [{ optional_tlvs: false }, 0],
  ])('as a COMMAND, with %j, passes two boundary clocks %i times', (port, count) => {
    const { time, top, segments } = chainOf(3, { port });
    time.runFor(90);
    const seen = tap(segments[2], time);
    const hops = { startingBoundaryHops: 8, boundaryHops: 8 };
    const body = { type: 'Management', targetPortIdentity: ALL_PORTS, ...hops, action: 3 };
    const message = messageOf(body, {}, [{ type: TLV_TYPES.organizationExtension, value }]);
    segments[0].send(encode(message), top.node.snapshot().ports[0].name, MULTICAST, false);
    time.runFor(1);
    const passed = { header: { sourcePortIdentity: MASTER_PORT }, body: { boundaryHops: 6 }, tlvs: message.tlvs };
    expect(ofType(seen, 'Management')).toMatchObject(Array(count).fill(passed));
  });

  test('in Announce is passed on, unlike a TLV that is for one link or too long', () => {
    const { time, segments } = chainOf(3);
    const added = [
      { type: 0x4002, value: Buffer.alloc(1200) },
      { type: 0x4000, value },
      { type: 0x8000, value },
    ];
    rewrite(segments[0], (message) =>
      message.body.type === 'Announce' ? { ...message, tlvs: [...message.tlvs, ...added] } : message,
    );
    const seen = tap(segments[2], time);
    time.runFor(90);
    expect(ofType(seen, 'Announce').at(-1).tlvs.slice(2)).toEqual([added[1]]);
  });
});
