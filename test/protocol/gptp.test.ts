import { describe, expect, test } from 'vitest';
import { profileOptions } from '../../daemon/config/profiles.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { INTERVAL_CODES, intervalRequestTlv } from '../../protocol/wire/gptp-tlvs.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { Network } from '../../simulator/network.ts';
import { runScenario } from '../../simulator/run-scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import {
  eventsOf,
  grandmasterOf,
  identityOf,
  LAN,
  portStatesOf,
  statesOf,
  tap,
  WRONG_CLOCK,
  worstErrorSeconds,
} from './networks.ts';
import { OUR_PORT, ScriptedPeer } from './scripted-peer.ts';

const GPTP = profileOptions('gptp', false);
const RANKED = { ...GPTP, priority1: 246 };
const portOf = (host) => host.node.snapshot().ports[0];

/** A ranked grandmaster and hosts in a line below it. */
function line(hopSettings, port = {}) {
  const network = new Network(1);
  const hops = hopSettings.map((settings) =>
    network.addHost({ clock: WRONG_CLOCK, settings: { ...GPTP, ...settings } }),
  );
  const top = network.addHost({ settings: RANKED });
  const segments = hops.map((host, index) =>
    network.connect([hops[index - 1] ?? top, host], LAN, { ...GPTP, ...port }),
  );
  return { time: network.time, top, hops, segments };
}

test('a gPTP link keeps time within 1.5 times the error of lan', () => {
  const scenario = { ...SHIPPED_SCENARIOS.lan, durationSeconds: 3000, settleSeconds: 1000 };
  const rmsSeconds = (options) =>
    Math.hypot(...[1, 2].map((seed) => runScenario(scenario, { seed, ...options }).hops[0].rmsSeconds));
  expect(rmsSeconds({ portSettings: GPTP }) / rmsSeconds({})).toBeLessThan(1.5);
});

test("time passes through a relay, from a grandmaster that is ranked above gPTP's defaults", () => {
  const { time, top, hops } = line([{}, {}]);
  time.runFor(40);
  expect(hops.map(grandmasterOf)).toEqual([identityOf(top), identityOf(top)]);
  expect(hops.map((host) => host.node.snapshot().trust)).toEqual(['full', 'full']);
  expect(worstErrorSeconds(hops)).toBeLessThan(5e-6);
});

test('with gmCapable 0 a node relays, and never serves in its own name', () => {
  const { time, top, hops } = line([{ gmCapable: false, priority1: 1 }, { clientOnly: true }]);
  time.runFor(40);
  expect(statesOf(hops)).toEqual(['locked', 'locked']);
  top.stop();
  time.runFor(20);
  expect(portStatesOf(hops[0])).toEqual(['LISTENING', 'LISTENING']);
  expect(statesOf(hops)).toEqual(['holdover', 'holdover']);
});

test('a master is given up after syncReceiptTimeout, and taken back', () => {
  const { time, hops, segments } = line([{ clientOnly: true }]);
  time.runFor(20);
  segments[0].intercept = (flight) => ((flight.bytes[0] & 0xf) === 0 ? [] : [flight]);
  time.runFor(0.25);
  expect(statesOf(hops)).toEqual(['locked']);
  time.runFor(0.25);
  expect(statesOf(hops)).toEqual(['holdover']);
  segments[0].intercept = undefined;
  time.runFor(5);
  expect(statesOf(hops)).toEqual(['locked']);
});

test('the silence around a leap second costs neither the master nor asCapable', () => {
  const network = new Network(1, BigInt(Date.parse('2026-12-31T23:59:30Z')) * 1_000_000n);
  const top = network.addHost({ settings: { ...RANKED, leap61: true } });
  const client = network.addHost({ settings: GPTP });
  network.connect([top, client], LAN, GPTP);
  network.time.runFor(20);
  const changes = eventsOf(client, 'portState');
  network.time.runFor(30);
  expect(changes).toEqual([]);
  expect(client.clock.errorSeconds()).toBeCloseTo(-1, 4);
});

describe('asCapable', () => {
  test.each([
    [{ neighborPropDelayThresh: 800 }, 'delay_above_threshold'],
    [{ ingressLatency: 40_000, min_neighbor_prop_delay: -1 }, 'delay_below_minimum'],
  ])('with %j no time is sent, until a reload', (settings, incapability) => {
    const { time, top, segments } = line([{}], settings);
    const seen = tap(segments[0], time);
    time.runFor(20);
    expect(portOf(top)).toMatchObject({ incapability, state: 'LISTENING' });
    expect(seen.filter(({ body }) => !body.type.startsWith('Pdelay'))).toEqual([]);
    top.node.reconfigure({ ...DEFAULT_NODE_SETTINGS, ...RANKED }, [{ ...DEFAULT_PORT_SETTINGS, ...GPTP }]);
    time.runFor(5);
    expect(portOf(top).sent.Sync).toBeGreaterThan(0);
  });

  test('survives allowedLostResponses, and no more', () => {
    const { time, top, hops } = line([{}]);
    time.runFor(10);
    hops[0].stop();
    time.runFor(3.5);
    expect(portOf(top).incapability).toBeUndefined();
    time.runFor(2.5);
    expect(portOf(top)).toMatchObject({ incapability: 'no_response', state: 'LISTENING' });
  });

  test('is lost while several neighbours answer', () => {
    const network = new Network(1);
    const hosts = [0, 1, 2].map(() => network.addHost({ settings: GPTP }));
    network.connect(hosts, LAN, GPTP);
    network.time.runFor(10);
    expect(portOf(hosts[0]).incapability).toBe('several_peers');
    hosts[2].stop();
    network.time.runFor(10);
    expect(portOf(hosts[0]).incapability).toBeUndefined();
  });

  test('an incapable port takes no master', () => {
    const peer = new ScriptedPeer({ ...GPTP, transportSpecific: 0 }).follow();
    expect([peer.snapshot.state, peer.drops]).toEqual(['LISTENING', { not_as_capable: 2 }]);
  });
});

test("a neighbour's slow answer is corrected by its rate", () => {
  const peer = new ScriptedPeer({ delay_mechanism: 'P2P' }).follow();
  const startNs = peer.clock.nowNs();
  const at100Ppm = (ownNs) => ownNs + (ownNs - startNs) / 10_000n;
  for (let round = 0; round < 3; round++) {
    const { header, ownTimestampNs } = peer.next('Pdelay_Req');
    peer.time.runFor(0.01);
    const answer = (type, ownNs, flags) =>
      peer.hear(
        { type, timestampNs: at100Ppm(ownNs), requestingPortIdentity: OUR_PORT },
        { sequenceId: header.sequenceId, flags },
      );
    answer('Pdelay_Resp', ownTimestampNs + 2500n, FLAGS.twoStep);
    answer('Pdelay_Resp_Follow_Up', peer.clock.nowNs() - 2500n, 0);
  }
  expect(peer.snapshot.neighborRateRatio).toBeCloseTo(1.0001, 8);
  const [uncorrectedNs, , correctedNs] = peer.transitsNs('roundTrip').map(Number);
  expect(uncorrectedNs).toBeLessThan(4100);
  expect(Math.abs(correctedNs - 5000)).toBeLessThan(3);
});

test('assume_two_step waits for the Follow_Up of a Sync without the flag', () => {
  const peer = new ScriptedPeer({ assume_two_step: true }).follow();
  peer.sync(1, { flags: 0 });
  peer.followUp(1, 700n);
  expect(peer.transitsNs('down')).toEqual([700n]);
});

describe('an interval request', () => {
  const { unchanged, initial, stop } = INTERVAL_CODES;
  const SERVER = { ...GPTP, transportSpecific: 0, asCapable: 'true', serverOnly: true };

  /** How many of each message the port sends in 8 s, once it has been asked. */
  function countsAfter(peer, request) {
    const tlv = intervalRequestTlv({ Pdelay_Req: unchanged, Sync: unchanged, Announce: unchanged, ...request });
    peer.hear({ type: 'Signaling', targetPortIdentity: ALL_PORTS }, {}, [tlv]);
    peer.time.runFor(1.3);
    peer.sent = [];
    peer.time.runFor(8);
    return ['Sync', 'Announce', 'Pdelay_Req'].map((type) => peer.sentOf(type).length);
  }
  const about = (count) => expect.toSatisfy((seen) => Math.abs(seen - count) <= 1);

  test('slows, stops, hastens and restores each message, within the limit', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    expect(countsAfter(peer, { Sync: 0, Pdelay_Req: 10 })).toEqual([8, 8, 0]);
    expect(peer.sentOf('Sync')[0].header.logMessageInterval).toBe(0);
    expect(countsAfter(peer, { Announce: stop, Pdelay_Req: -1 })).toEqual([8, 0, about(16)]);
    expect(countsAfter(peer, { Sync: -100, Pdelay_Req: stop })).toEqual([1024, 0, 0]);
    expect(countsAfter(peer, { Sync: initial, Announce: initial, Pdelay_Req: initial })).toEqual([64, 8, about(8)]);
  });

  test('ends with the link', () => {
    const peer = new ScriptedPeer(SERVER).lead();
    expect(countsAfter(peer, { Sync: stop })[0]).toBe(0);
    peer.port.linkDown();
    peer.port.linkUp();
    expect(countsAfter(peer, {})[0]).toBe(64);
  });

  test('is not obeyed outside gPTP', () => {
    expect(countsAfter(new ScriptedPeer({ ...SERVER, follow_up_info: false }).lead(), { Sync: stop })[0]).toBe(64);
  });
});
