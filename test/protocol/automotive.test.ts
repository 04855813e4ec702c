// A master that sends no Announce, and the rules for wrong time that still hold.
import { expect, test } from 'vitest';
import { profileOptions } from '../../daemon/config/profiles.ts';
import { DEFAULT_START_NS } from '../../simulator/host/simulated-clock.ts';
import { Network } from '../../simulator/network.ts';
import { eventsOf, identityOf, LAN, restart, statesOf, tap, WRONG_CLOCK, worstErrorSeconds } from './networks.ts';

const SERVER = profileOptions('automotive', false);
const CLIENT = { ...profileOptions('automotive', true), clientOnly: true };
const AT_1970 = { offsetSeconds: 100 - Number(DEFAULT_START_NS) / 1e9 };
const masterOf = (host) => host.node.snapshot().parent?.portIdentity.clockIdentity;
const syncIntervalOf = (host) => host.node.snapshot().ports[0].syncIntervalSeconds;

/** Masters and one client on one wire. */
function wire(masterOptions, clientSettings = {}, masterPort = {}) {
  const network = new Network(1);
  const masters = masterOptions.map(({ clock, settings }) =>
    network.addHost({ clock, settings: { ...SERVER, ...settings } }),
  );
  const client = network.addHost({ clock: WRONG_CLOCK, settings: { ...CLIENT, ...clientSettings } });
  const segment = network.connect([...masters, client], LAN, (host) =>
    host === client ? CLIENT : { ...SERVER, ...masterPort },
  );
  return { network, time: network.time, masters, client, segment };
}

test('a client locks by Sync alone, then asks once for slower ones and stays locked', () => {
  const { time, masters, client, segment } = wire([{}]);
  const seen = tap(segment, time);
  const states = eventsOf(client, 'state');
  time.runFor(120);
  expect(states.map(({ state }) => state)).toEqual(['locked']);
  expect(client.lockSeconds).toBeLessThan(8);
  expect(worstErrorSeconds([client])).toBeLessThan(2e-6);
  expect(syncIntervalOf(masters[0])).toBe(1);
  expect(client.node.snapshot().ports[0]).toMatchObject({ delayRequestIntervalSeconds: 4, sent: { Signaling: 1 } });
  expect(masters[0].node.snapshot().ports[0].sent.Pdelay_Req).toBe(0);
  expect(seen.some(({ body }) => body.type === 'Announce')).toBe(false);
});

test('a client that restarts asks for the initial rate again', () => {
  const { network, time, masters, client, segment } = wire([{}]);
  time.runFor(30);
  restart(network, client, { settings: CLIENT }, [[segment, CLIENT]]);
  time.runFor(8);
  expect(syncIntervalOf(masters[0])).toBe(1 / 8);
});

test('a master that restarts with another time is followed there', () => {
  const { network, time, masters, client, segment } = wire([{}]);
  time.runFor(30);
  masters[0].stop();
  time.runFor(5);
  expect(client.node.state).toBe('holdover');
  const master = restart(network, masters[0], { settings: SERVER, clock: { offsetSeconds: 5 } }, [[segment, SERVER]]);
  time.runFor(40);
  expect([client.node.state, syncIntervalOf(master)]).toEqual(['locked', 1]);
  expect(worstErrorSeconds([client], master)).toBeLessThan(5e-6);
});

test.each([
  ['a date before earliest_date', { clock: AT_1970 }],
  ['a clock that is not synchronised yet', { settings: { wait_for_synchronised_clock: true } }],
])('a master with %s sends no Sync', (_, master) => {
  const { time, masters } = wire([master]);
  time.runFor(20);
  expect(masters[0].node.snapshot().ports[0].sent.Sync).toBe(0);
});

test('a master beyond max_step is refused, and another is taken', () => {
  const { time, masters, client } = wire([{ clock: { offsetSeconds: 500 } }, {}], { max_step: 10 });
  time.runFor(30);
  expect([client.node.state, masterOf(client)]).toEqual(['locked', identityOf(masters[1])]);
  expect(worstErrorSeconds([client])).toBeLessThan(5e-6);
});

test('a second master does not displace the first, though its identity is lower', () => {
  const { network, time, masters, client, segment } = wire([{}, {}]);
  masters[0].stop();
  time.runFor(20);
  restart(network, masters[0], { settings: SERVER, clock: { offsetSeconds: 5 } }, [[segment, SERVER]]);
  time.runFor(30);
  expect([client.node.state, masterOf(client)]).toEqual(['locked', identityOf(masters[1])]);
  expect(worstErrorSeconds([client])).toBeLessThan(5e-6);
});

test('acceptable_masters holds', () => {
  const { time, client } = wire([{}], { acceptable_masters: [1n] });
  time.runFor(20);
  expect([masterOf(client), client.node.snapshot().stepCount]).toEqual([undefined, 0]);
});

test('one Follow_Up with a wrong time moves nothing', () => {
  const { time, client, segment } = wire([{}]);
  time.runFor(30);
  segment.intercept = (flight) => {
    if ((flight.bytes[0] & 0xf) !== 8) return [flight];
    segment.intercept = undefined;
    const bytes = Buffer.from(flight.bytes);
    bytes[38] ^= 1;
    return [{ ...flight, bytes }];
  };
  time.runFor(10);
  expect(client.node.snapshot()).toMatchObject({ state: 'locked', stepsAfterLockCount: 0 });
  expect(worstErrorSeconds([client])).toBeLessThan(5e-6);
});

test.each([
  ['the configuration', { ptpTimescale: true }, {}],
  ['an Announce, if one does come', {}, { inhibit_announce: false }],
])('TAI is known from %s', (_, clientSettings, masterPort) => {
  const { time, client } = wire([{ settings: { ptpTimescale: true } }], clientSettings, masterPort);
  time.runFor(30);
  expect(client.node.snapshot()).toMatchObject({ state: 'locked', stepCount: 1 });
  expect(worstErrorSeconds([client])).toBeLessThan(5e-6);
});

test('a relay is silent until it is locked, and again once its holdover has run out', () => {
  const network = new Network(1);
  const top = network.addHost({ settings: SERVER });
  const [relay, end] = [0, 1].map(() =>
    network.addHost({ clock: WRONG_CLOCK, settings: { ...CLIENT, holdover_limit: 30 } }),
  );
  network.connect([top, relay], LAN, (host) => (host === top ? SERVER : CLIENT));
  const below = network.connect([relay, end], LAN, (host) => (host === relay ? SERVER : CLIENT));
  const seen = tap(below, network.time);
  const syncTimes = () => seen.filter(({ body }) => body.type === 'Sync').map(({ atSeconds }) => atSeconds);
  network.time.runFor(40);
  expect(statesOf([relay, end])).toEqual(['locked', 'locked']);
  expect(syncTimes()[0]).toBeGreaterThan(relay.lockSeconds);
  top.stop();
  network.time.runFor(50);
  expect(syncTimes().at(-1)).toSatisfy((atSeconds) => atSeconds > 70 && atSeconds < 75);
  expect(statesOf([relay, end])).toEqual(['unlocked', 'holdover']);
});
