// How far a node's time is trusted, and what follows from that for the election.
import { describe, expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS } from '../../protocol/settings.ts';
import { Network } from '../../simulator/network.ts';
import { announceBody } from './messages.ts';
import {
  chainOf,
  dateNs,
  eventsOf,
  GRANDMASTER,
  grandmasterOf,
  identityOf,
  LAN,
  portStatesOf,
  restart,
  statesOf,
  tap,
  worstErrorSeconds,
} from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

const DAY_SECONDS = 86_400;
const MONTH_BEHIND = { offsetSeconds: -30 * DAY_SECONDS };
const IN_2018 = { offsetSeconds: -8 * 365 * DAY_SECONDS };
const trustOf = (hosts) => hosts.map((host) => host.node.snapshot().trust);

describe('a newcomer with defaults, a lower identity and a wrong date', () => {
  function established(settings = {}, port = {}) {
    const network = new Network(1);
    const newcomer = network.addHost({ clock: MONTH_BEHIND });
    const hosts = [{}, {}, settings].map((each) => network.addHost({ settings: each }));
    const segment = network.connect(hosts, LAN, port);
    network.time.runFor(600);
    return { network, newcomer, hosts, segment };
  }

  test.each([
    ['end to end', {}, {}],
    ['beside a clientOnly host', { clientOnly: true }, {}],
    ['by peer delay', {}, { delay_mechanism: 'P2P' }],
  ])('takes the time that is there, %s', (_, settings, port) => {
    const { network, newcomer, hosts, segment } = established(settings, port);
    const changes = hosts.map((host) => eventsOf(host, 'master'));
    newcomer.plugInto(segment, 'newcomer', port);
    network.time.runFor(200);
    expect([newcomer.node.state, changes.flat()]).toEqual(['locked', []]);
    expect(worstErrorSeconds([newcomer, ...hosts])).toBeLessThan(1e-3);
  });

  test('does so too if it has led alone, behind a switch that blocked its port', () => {
    const { network, newcomer, hosts, segment } = established({ clientOnly: true });
    segment.intercept = (flight) => ([flight.from, flight.to].includes('newcomer') ? [] : [flight]);
    newcomer.plugInto(segment, 'newcomer');
    network.time.runFor(120);
    expect(newcomer.node.state).toBe('grandmaster');
    segment.intercept = undefined;
    network.time.runFor(100);
    expect(worstErrorSeconds([newcomer, ...hosts])).toBeLessThan(1e-3);
  });

  test('does so too if it is their leader, and has rebooted', () => {
    const { network, hosts, segment } = established();
    const successor = restart(network, hosts[0], { clock: MONTH_BEHIND }, [[segment, {}]]);
    network.time.runFor(100);
    expect(worstErrorSeconds([successor, ...hosts.slice(1)])).toBeLessThan(1e-3);
  });

  test('does not displace a master of another make that came first', () => {
    const peer = new ScriptedPeer({}, { free_running: false });
    const defaults = {
      identity: 0xffn,
      priority1: 128,
      clockClass: 248,
      clockAccuracy: 0xfe,
      offsetScaledLogVariance: 0xffff,
    };
    for (let second = 0; second < 60; second++) peer.serveOneSecond(announceBody(defaults), 10n ** 12n);
    expect([peer.node.state, peer.sentOf('Sync')]).toEqual(['locked', []]);
  });
});

test('a serverOnly master gets its clients back after an outage', () => {
  const network = new Network(1);
  const [boundary, client, top] = [0, 1, 2].map(() => network.addHost());
  const segment = network.connect([top, boundary], LAN, (host) => ({ serverOnly: host === top }));
  network.connect([boundary, client], LAN);
  network.time.runFor(100);
  segment.cut();
  network.time.runFor(100);
  segment.restore();
  network.time.runFor(100);
  expect([boundary, client].map(grandmasterOf)).toEqual([identityOf(top), identityOf(top)]);
});

describe('a grandmaster', () => {
  function withClient(options, port = {}) {
    const network = new Network(1);
    const [top, client] = [options, {}].map((each) => network.addHost(each));
    const segment = network.connect([top, client], LAN, (host) => (host === top ? port : {}));
    const seen = tap(segment, network.time);
    const sent = () => seen.filter(({ header }) => header.sourcePortIdentity.clockIdentity === identityOf(top));
    network.time.runFor(60);
    return { time: network.time, top, client, sent };
  }

  test.each([
    ['priority1', { priority1: 64 }, {}],
    ['clockClass', { clockClass: 6 }, {}],
    ['serverOnly', {}, { serverOnly: true }],
  ])('by %s sends nothing while its clock reads 2018', (_, settings, port) => {
    const { time, top, client, sent } = withClient({ settings, clock: IN_2018 }, port);
    expect(sent()).toEqual([]);
    expect(top.node.snapshot()).toMatchObject({ trust: 'none', withholding: { reason: 'before-earliest-date' } });
    top.jump(-IN_2018.offsetSeconds);
    time.runFor(30);
    expect([statesOf([top, client]), trustOf([top, client])]).toEqual([
      ['grandmaster', 'locked'],
      ['full', 'full'],
    ]);

    const count = sent().length;
    top.jump(IN_2018.offsetSeconds);
    time.runFor(30);
    expect(sent()).toHaveLength(count);
  });

  test('serves any epoch with earliest_date off, and a boundary clock relays it and holds it over', () => {
    const { time, top, hops } = chainOf(2, { grandmaster: { earliest_date: '' }, startNs: 10n ** 12n });
    time.runFor(60);
    expect(statesOf(hops)).toEqual(['locked', 'locked']);
    top.stop();
    time.runFor(60);
    expect(statesOf(hops)).toEqual(['holdover', 'locked']);
  });

  test('can be held back until its clock is synchronised, and then stays', () => {
    let isSynchronised = false;
    const settings = { priority1: 64, wait_for_synchronised_clock: true };
    const { time, top, client, sent } = withClient({ settings, isClockSynchronised: () => isSynchronised });
    expect([sent(), top.node.snapshot().withholding.reason]).toEqual([[], 'not-synchronised']);
    for (const flag of [true, false]) {
      isSynchronised = flag;
      time.runFor(30);
      expect(grandmasterOf(client)).toBe(identityOf(top));
    }
  });

  test.each([
    ['nobody configured', {}, 'relative'],
    ['is ranked', { settings: { priority2: 100 } }, 'full'],
    ['has a synchronised clock', { isClockSynchronised: () => true }, 'full'],
  ])('that %s passes its trust on to its clients', (_, options, trust) => {
    const { top, client } = withClient(options);
    expect(trustOf([top, client])).toEqual([trust, trust]);
  });
});

test('behind a boundary clock that booted without its grandmaster, nothing is vouched for until that comes', () => {
  const { time, hops, segments } = chainOf(3);
  hops[0].jump(MONTH_BEHIND.offsetSeconds);
  segments[0].cut();
  time.runFor(200);
  expect(trustOf(hops)).toEqual(['relative', 'relative', 'relative']);
  segments[0].restore();
  time.runFor(100);
  expect(trustOf(hops)).toEqual(['full', 'full', 'full']);
});

test('when a holdover runs out, no hop below vouches for the time any more', () => {
  const { time, top, hops } = chainOf(3, { hop: { holdover_limit: 100 } });
  time.runFor(100);
  top.stop();
  time.runFor(60);
  expect(trustOf(hops)).toEqual(['full', 'full', 'full']);
  const changes = hops.map((hop) => eventsOf(hop, 'master'));
  time.runFor(400);
  expect([trustOf(hops), changes.flat()]).toEqual([['relative', 'relative', 'relative'], []]);
});

test('a ranked backup that has taken over is grandmaster at once', () => {
  const { time, top, hops } = chainOf(1, { hop: { priority1: 110 } });
  time.runFor(60);
  top.stop();
  time.runFor(10);
  expect(hops[0].node.snapshot()).toMatchObject({ state: 'grandmaster', trust: 'full' });
});

describe('a boundary clock that runs free', () => {
  function offBy(offsetSeconds, settings) {
    const network = new Network(1);
    const client = network.addHost({ settings });
    const boundary = network.addHost({ settings: { free_running: true }, clock: { offsetSeconds } });
    const top = network.addHost({ settings: { ...GRANDMASTER, timeTraceable: true } });
    network.connect([top, boundary], LAN);
    network.connect([boundary, client], LAN);
    network.time.runFor(100);
    return { time: network.time, top, boundary, client };
  }

  test.each([5, 0.005])('moves no client while it is %d s off, and relays once it is right', (offsetSeconds) => {
    const { time, top, boundary, client } = offBy(offsetSeconds, {});
    expect([worstErrorSeconds([client]), client.node.snapshot().trust]).toEqual([0, 'relative']);
    boundary.jump(-offsetSeconds);
    time.runFor(60);
    expect(client.node.snapshot()).toMatchObject({ trust: 'full', grandmaster: { identity: identityOf(top) } });
  });

  test('serves another that runs free, in its own name and with its error in the bound', () => {
    const { boundary, client } = offBy(5, { free_running: true });
    expect(client.node.snapshot()).toMatchObject({
      state: 'locked',
      trust: 'bounded',
      grandmaster: { identity: identityOf(boundary), clockClass: 248 },
      timeProperties: { timeTraceable: false },
    });
    expect(client.node.estimate().errorBoundSeconds).toBeGreaterThan(5);
  });
});

describe('a camera that counts from its power-on and wins the election', () => {
  const CAMERA = { settings: { priority1: 1, earliest_date: '' }, clock: { offsetSeconds: -1.77e9 } };
  function besideCamera(options) {
    const network = new Network(1);
    const [host, client, camera] = [options, { settings: { clientOnly: true } }, CAMERA].map((each) =>
      network.addHost(each),
    );
    network.connect([camera, host], LAN);
    network.connect([host, client], LAN);
    return { network, host, client, camera };
  }

  test.each([
    ['its date', { clock: { earliestDateNs: dateNs('2020-01-01') } }],
    ['max_step', { settings: { max_step: 1000 } }],
  ])('and is refused for %s is passed over, until it has the right time', (_, options) => {
    const { network, host, client, camera } = besideCamera(options);
    network.time.runFor(60);
    const changes = eventsOf(client, 'state');
    network.time.runFor(700);
    expect([portStatesOf(host), client.node.state, changes]).toEqual([['MASTER', 'MASTER'], 'locked', []]);
    expect(host.node.snapshot().refusedMaster.step.stepSeconds).toBeCloseTo(-1.77e9, 1);
    camera.jump(1.77e9 + 1);
    network.time.runFor(60);
    expect(grandmasterOf(client)).toBe(identityOf(camera));
  });

  test.each([false, true])('gives way to the next best master, with clientOnly %s', (clientOnly) => {
    const { network, host } = besideCamera({ settings: { max_step: 1000, clientOnly } });
    const top = network.addHost({ settings: GRANDMASTER });
    network.connect([top, host], LAN, (each) => ({ serverOnly: each === top }));
    network.time.runFor(60);
    expect([host.node.state, grandmasterOf(host)]).toEqual(['locked', identityOf(top)]);
  });

  test.each(['locked', 'holdover'])('does not disturb a host that is %s when it comes', (state) => {
    const { network, time, top, hops } = chainOf(1, { hop: { max_step: 1000 } });
    time.runFor(60);
    if (state === 'holdover') top.stop();
    time.runFor(30);
    const changes = eventsOf(hops[0], 'state');
    network.connect([network.addHost(CAMERA), hops[0]], LAN);
    time.runFor(60);
    expect([hops[0].node.snapshot(), changes]).toMatchObject([{ state, trust: 'full', refusedMaster: {} }, []]);
  });

  test('leaves no error in the figures of a backup that followed it while its time was right', () => {
    const { time, top, hops } = chainOf(1, { hop: { max_step: 1000, priority1: 110 } });
    time.runFor(60);
    top.jump(-1e6);
    time.runFor(60);
    expect(hops[0].node.snapshot()).toMatchObject({ state: 'grandmaster', estimate: undefined, refusedMaster: {} });
  });

  test('is not reported where it would have lost anyway', () => {
    const network = new Network(1);
    const [top, camera] = [{ settings: { priority1: 0, max_step: 1000 } }, CAMERA].map((each) => network.addHost(each));
    network.connect([top, camera], LAN, (host) => ({ serverOnly: host === camera }));
    network.time.runFor(30);
    expect(top.node.snapshot()).toMatchObject({ state: 'grandmaster', refusedMaster: undefined });
  });

  test('is tried again after a reload', () => {
    const { network, host, camera } = besideCamera({ settings: { max_step: 1000 } });
    network.time.runFor(60);
    host.node.reconfigure(DEFAULT_NODE_SETTINGS);
    network.time.runFor(60);
    expect(worstErrorSeconds([host], camera)).toBeLessThan(1e-3);
  });
});

test('a step counts as one after a lock, also if the lock needed none', () => {
  const network = new Network(1);
  const [top, client] = [GRANDMASTER, { step_threshold: 1 }].map((settings) => network.addHost({ settings }));
  network.connect([top, client], LAN);
  network.time.runFor(60);
  top.jump(10);
  network.time.runFor(30);
  expect(client.node.snapshot()).toMatchObject({ stepCount: 1, stepsAfterLockCount: 1 });
});
