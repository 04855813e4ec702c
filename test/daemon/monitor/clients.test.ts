// What a serving node says of its clients, in simulated time.
import { describe, expect, test } from 'vitest';
import { profileOptions } from '../../../daemon/config/profiles.ts';
import { statusLines } from '../../../daemon/monitor/status-text.ts';
import { LIMITS } from '../../../protocol/support/limits.ts';
import { decode } from '../../../protocol/wire/decode.ts';
import { encode } from '../../../protocol/wire/encode.ts';
import { addressOf, Network } from '../../../simulator/network.ts';
import { messageOf } from '../../protocol/messages.ts';
import { GRANDMASTER, identityOf, LAN, tap } from '../../protocol/networks.ts';
import { monitored } from './simulated.ts';

const SENSOR_ADDRESS = addressOf(0, 1);
const P2P = { delay_mechanism: 'P2P' };
const AUTOMOTIVE = { server: profileOptions('automotive', false), sensor: profileOptions('automotive', true) };
const SIGNED = {
  authentication: {
    association: { spp: 1, seqid_window: 3, keys: [{ id: 1, secret: Buffer.alloc(32, 7), icvLength: 16 }] },
    activeKeyId: 1,
  },
};

/** A server, and a sensor whose clock stays `offsetSeconds` off. */
function rig({ server = {}, sensor = {}, offsetSeconds = 0 } = {}) {
  const network = new Network(1);
  const portSettings = { measure_clients: 'standard', ...server };
  const top = network.addHost({ settings: { ...server, ...GRANDMASTER } });
  const settings = { ...sensor, clientOnly: true, free_running: true, clock_servo: 'pi' };
  const device = network.addHost({ clock: { offsetSeconds }, settings });
  // A sensor is no kptpd.
  const sensorPort = { primed_exchange: false, ...sensor };
  const segment = network.connect([top, device], LAN, (host) => (host === top ? portSettings : sensorPort));
  const monitor = monitored(network.time, top, { portSettings });
  monitor.runFor(7);
  const clients = () => monitor.status().ports[0].clients;
  return { time: network.time, top, device, segment, monitor, clients };
}

describe('presence', () => {
  test('a client is listed, missed while it is silent, and forgotten in the end', () => {
    const { segment, monitor, clients } = rig();
    expect(monitor.runFor(90)).toEqual([]);
    expect(clients()).toMatchObject([{ address: SENSOR_ADDRESS, present: true, expected: false }]);
    expect(clients()[0].requestsPerSecond).toBeCloseTo(1, 0);
    segment.intercept = () => [];
    expect(monitor.runFor(12)).toEqual(['client_silent']);
    expect(statusLines(monitor.status(), 120).join('\n')).toMatch(/host1 .* s ago, silent/);
    segment.intercept = undefined;
    monitor.runFor(10);
    expect(monitor.runFor(10)).toEqual([]);
    segment.intercept = () => [];
    monitor.runFor(610, 10);
    expect(clients()).toEqual([]);
  });

  test.each([
    ['its address', SENSOR_ADDRESS],
    ['its identity', 0x0200_00ff_fe00_0002n],
    ['the MAC address in its identity', '02:00:00:00:00:02'],
  ])('one that is expected by %s is an alarm for as long as it is gone', (_, name) => {
    const { device, monitor } = rig({ server: { expected_clients: [name] } });
    expect(monitor.runFor(30)).toEqual([]);
    device.stop();
    expect(monitor.runFor(12)).toEqual(['client_missing!']);
    monitor.runFor(700, 10);
    expect(monitor.status()).toMatchObject({ alarms: ['client_missing'], expectedClients: [{ present: false }] });
  });

  test('forged identities fill the list only to its limit, and keep no expected client out', () => {
    const { time, top, segment, device, monitor, clients } = rig({ server: { expected_clients: ['late'] } });
    monitor.runFor(20);
    const request = (clockIdentity, from) => {
      const header = { sourcePortIdentity: { clockIdentity, portNumber: 1 } };
      segment.send(encode(messageOf({ type: 'Delay_Req', timestampNs: 0n }, header)), from, addressOf(0, 0), true);
    };
    for (let index = 0n; index < 6000n; index++) request(1000n + index / 2n, 'forger');
    time.runFor(0.1);
    for (let index = 0n; index < 50n; index++) request(9000n + index, 'late');
    time.runFor(5);
    expect(clients()).toHaveLength(LIMITS.listedClients + 1);
    expect(top.node.snapshot().ports[0].clients[0].portIdentity.clockIdentity).toBe(identityOf(device));
    expect(monitor.status().expectedClients).toEqual([{ name: 'late', present: true }]);
    expect(top.node.snapshot().ports[0].sent.Management).toBeLessThan(50);
  });
});

describe('the offset', () => {
  const NSM = { server: { measure_clients: 'nsm' }, sensor: { net_sync_monitor: true } };

  test.each([
    ['peer_delay', { server: P2P, sensor: P2P }],
    ['peer_delay', AUTOMOTIVE],
    ['net_sync_monitor', NSM],
    ['net_sync_monitor', { server: { ...NSM.server, ...SIGNED }, sensor: { ...NSM.sensor, ...SIGNED } }],
  ])('by %s holds within its bound (%#)', (method, roles) => {
    for (const offsetSeconds of [200e-6, -37, -1.5e9]) {
      const { monitor, clients } = rig({ ...roles, offsetSeconds });
      expect(monitor.runFor(45, 5)).toEqual(offsetSeconds > 0 ? [] : ['client_offset']);
      const [{ offset }] = clients();
      expect(offset).toMatchObject({ method, timescale: 'UTC', boundSeconds: expect.closeTo(32e-6, 4) });
      expect(Math.abs(offset.seconds - offsetSeconds)).toBeLessThan(offset.boundSeconds);
    }
  });

  test.each([{}, SIGNED])("by management is marked as the client's claim (%#)", (port) => {
    const server = { ...port, expected_clients: [SENSOR_ADDRESS] };
    const { monitor, clients } = rig({ server, sensor: port, offsetSeconds: -37 });
    expect(monitor.runFor(60, 5)).toEqual(['client_offset!']);
    expect(clients()[0].offset).toMatchObject({
      method: 'management',
      boundSeconds: null,
      seconds: expect.closeTo(-37),
    });
    expect(monitor.status().diagnosis[0]).toMatchObject({
      cause: expect.stringContaining('its own claim'),
      remedy: expect.stringContaining('TAI'),
    });
  });

  test('in a Delay_Req overrules a claim to be right', () => {
    const { segment, device, monitor, clients } = rig();
    segment.intercept = (flight) => {
      const message = decode(flight.bytes);
      if (message.body.type !== 'Delay_Req') return [flight];
      const body = { type: 'Delay_Req', timestampNs: device.clock.nowNs() + 37_000_000_000n };
      return [{ ...flight, bytes: encode({ ...message, body }) }];
    };
    expect(monitor.runFor(60, 5)).toEqual(['client_offset']);
    expect(clients()[0].offset).toMatchObject({
      method: 'delay_request',
      boundSeconds: 1,
      seconds: expect.closeTo(37),
    });
  });

  test('of a client that keeps TAI is from the TAI that we serve', () => {
    const { monitor, clients } = rig({ server: { ...P2P, ptpTimescale: true }, sensor: P2P, offsetSeconds: 0 });
    expect(monitor.runFor(45, 5)).toEqual([]);
    expect(clients()[0].offset).toMatchObject({ timescale: 'TAI', seconds: expect.closeTo(0, 4) });
  });

  test('is unknown of a device that ignores us, which then gets few messages', () => {
    const { time, segment, top, clients } = rig();
    segment.intercept = (flight) => (decode(flight.bytes).body.type === 'Management' ? [] : [flight]);
    time.runFor(500);
    expect(clients()).toMatchObject([{ present: true, offset: null }]);
    expect(top.node.snapshot().ports[0].sent.Management).toBe(4);
  });

  test.each([
    [{ server: { measure_clients: 'off' } }, ['Announce', 'Delay_Resp', 'Follow_Up', 'Sync']],
    [AUTOMOTIVE, ['Follow_Up', 'Pdelay_Req', 'Pdelay_Resp', 'Pdelay_Resp_Follow_Up', 'Sync']],
  ])('costs no message that the profile or the configuration rules out (%#)', (roles, types) => {
    const { time, segment, top } = rig(roles);
    const seen = tap(segment, time);
    time.runFor(53);
    const ours = seen.filter(({ to }) => to === SENSOR_ADDRESS);
    expect([...new Set(ours.map(({ body }) => body.type))].sort()).toEqual(types);
    expect(top.node.snapshot().ports[0].sent.Pdelay_Req).toBeLessThanOrEqual(4);
  });
});

test('NetSync Monitor requests are answered only where that is on, and only up to a limit', () => {
  for (const net_sync_monitor of [false, true]) {
    const { time, segment, device } = rig({ sensor: { net_sync_monitor } });
    const tlvs = [{ type: 0x21fe, value: Buffer.alloc(0) }];
    const request = encode(messageOf({ type: 'Delay_Req', timestampNs: 0n }, { flags: 0x400 }, tlvs));
    for (let count = 0; count < 500; count++) segment.send(request, 'monitor', SENSOR_ADDRESS, true);
    time.runFor(1);
    const { sent, dropped } = device.node.snapshot().ports[0];
    const answers = net_sync_monitor ? LIMITS.netSyncAnswersPerSecond : 0;
    expect([sent.Delay_Resp, sent.Sync, sent.Follow_Up]).toEqual([answers, answers, answers]);
    expect(dropped.monitor_limit).toBe(net_sync_monitor ? 500 - answers : 0);
  }
});
