import { describe, expect, test } from 'vitest';
import { readAnnouncement } from '../../protocol/selection/announcement.ts';
import { DEFAULT_NODE_SETTINGS } from '../../protocol/settings.ts';
import { Network } from '../../simulator/network.ts';
import {
  chainOf,
  chainWithLateGrandmaster,
  eventsOf,
  GRANDMASTER,
  grandmasterOf,
  identityOf,
  LAN,
  portStatesOf,
  statesOf,
  tap,
  WRONG_CLOCK,
  worstErrorSeconds,
} from './networks.ts';

const all = (hosts, state) => hosts.map(() => state);

describe('a chain that starts together', () => {
  test.each([
    ['UTC', {}, {}],
    ['TAI', { ptpTimescale: true }, {}],
    ['UTC, by peer delay', {}, { delay_mechanism: 'P2P' }],
  ])('under a grandmaster on %s locks to nothing else, with one step each', (_, grandmaster, port) => {
    const { time, top, hops } = chainOf(6, { grandmaster, port });
    const errorsAtLock = [];
    for (const hop of hops) {
      hop.onEvent((event) => event.state === 'locked' && errorsAtLock.push(worstErrorSeconds([hop])));
    }
    time.runFor(200);

    expect(errorsAtLock).toHaveLength(6);
    expect(Math.max(...errorsAtLock)).toBeLessThan(100e-6);
    expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
    expect(hops.map((hop) => hop.node.snapshot())).toMatchObject(
      hops.map((_, index) => ({ stepCount: 1, stepsRemoved: index + 1, grandmaster: { identity: identityOf(top) } })),
    );
    expect(portStatesOf(hops[0])).toEqual(['SLAVE', 'MASTER']);
  });

  test('steps once even where the noise is far above first_step_threshold', () => {
    const { time, hops, segments } = chainOf(2);
    for (const { down, up } of segments) down.exponential = up.exponential = 1e-3;
    time.runFor(200);
    expect(hops.map((hop) => hop.node.snapshot())).toMatchObject(all(hops, { state: 'locked', stepCount: 1 }));
  });

  test("sends neither the grandmaster's name nor a Sync before it is locked", () => {
    const { time, top, hops, segments } = chainOf(2, { hop: { priority1: 200 } });
    const seen = tap(segments[1], time);
    time.runFor(60);
    const served = seen.filter(
      ({ header, body }) =>
        header.sourcePortIdentity.clockIdentity === identityOf(hops[0]) &&
        (body.type === 'Sync' || body.grandmaster?.identity === identityOf(top)),
    );
    expect(served[0].atSeconds).toBe(hops[0].lockSeconds);
    expect(readAnnouncement(served[0]).pathTrace).toEqual([identityOf(top), identityOf(hops[0])]);
  });

  test('says that it is waiting while the hop above cannot lock', () => {
    const { time, hops, segments } = chainOf(3);
    segments[0].intercept = (flight) => (flight.bytes[0] === 0 ? [] : [flight]);
    time.runFor(100);
    expect(statesOf(hops)).toEqual(all(hops, 'unlocked'));
    expect(hops.map((hop) => hop.node.snapshot().awaitingUpstream)).toEqual([false, true, true]);
  });
});

test('a chain with no grandmaster agrees on a stand-in, and steps to the real one an hour later', () => {
  const { time, top, hops, segments } = chainOf(4, { port: { logSyncInterval: 2, logMinDelayReqInterval: 2 } });
  segments[0].cut();
  time.runFor(3600);
  expect(statesOf(hops).sort()).toEqual(['grandmaster', 'locked', 'locked', 'locked']);
  expect(hops.map((hop) => hop.node.snapshot().standIn)).toEqual(all(hops, true));
  expect(worstErrorSeconds(hops, hops[0])).toBeLessThan(10e-6);

  segments[0].restore();
  time.runFor(240);
  expect(hops.map(grandmasterOf)).toEqual(all(hops, identityOf(top)));
  expect(statesOf(hops)).toEqual(all(hops, 'locked'));
  expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
});

test.each(['kalman', 'kalman-basic'])(
  '%s hops step with a well-ranked boundary clock whose grandmaster comes late',
  (clock_servo) => {
    const { time, top, hops, segments } = chainOf(4, { hop: { clock_servo } });
    hops[0].node.reconfigure({ ...DEFAULT_NODE_SETTINGS, clock_servo, priority1: 110 });
    segments[0].cut();
    time.runFor(200);
    expect(hops.map(grandmasterOf)).toEqual(all(hops, identityOf(hops[0])));

    segments[0].restore();
    time.runFor(120);
    expect(hops.map(grandmasterOf)).toEqual(all(hops, identityOf(top)));
    expect(hops.map((hop) => hop.node.snapshot().stepCount)).toEqual([1, 2, 2, 2]);
    expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
  },
);

test('a better grandmaster with another time is no reason for a second step', () => {
  const { network, time, top } = chainOf(0);
  const better = network.addHost({ settings: { ...GRANDMASTER, priority1: 1 }, clock: { offsetSeconds: 0.005 } });
  const client = network.addHost({ clock: WRONG_CLOCK });
  network.connect([top, client], LAN);
  const late = network.connect([better, client], LAN);
  late.cut();
  time.runFor(100);
  late.restore();
  time.runFor(200);
  expect(client.node.snapshot()).toMatchObject({ state: 'locked', stepCount: 1 });
  expect(worstErrorSeconds([client], better)).toBeLessThan(10e-6);
});

describe('when the upstream is lost', () => {
  function lockedThenLost(hop = {}) {
    const chain = chainOf(3, { grandmaster: { ptpTimescale: true, timeTraceable: true }, hop });
    chain.time.runFor(600);
    const steps = chain.hops.map((host) => eventsOf(host, 'step'));
    chain.segments[0].down.loss = 1;
    return { ...chain, steps };
  }

  test('the first hop serves on, degraded, in the same timescale, and all relock without a step', () => {
    const { time, top, hops, segments, steps } = lockedThenLost();
    time.runFor(60);
    const boundSeconds = hops[2].node.estimate().errorBoundSeconds;
    time.runFor(1200);

    expect(statesOf(hops)).toEqual(['holdover', 'locked', 'locked']);
    expect(hops[2].node.snapshot()).toMatchObject({
      grandmaster: { identity: identityOf(hops[0]), clockClass: 248 },
      timeProperties: { ptpTimescale: true, timeTraceable: false },
    });
    expect(hops[2].node.estimate().errorBoundSeconds).toBeGreaterThan(boundSeconds);
    expect(worstErrorSeconds([hops[2]])).toBeLessThan(hops[2].node.estimate().errorBoundSeconds);

    segments[0].down.loss = 0;
    time.runFor(200);
    expect(hops.map(grandmasterOf)).toEqual(all(hops, identityOf(top)));
    expect(statesOf(hops)).toEqual(all(hops, 'locked'));
    expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
    expect(steps.flat()).toEqual([]);
  });

  test('holdover ends at its limit, still with no jump in time or timescale', () => {
    const { time, hops, steps } = lockedThenLost({ holdover_limit: 100 });
    time.runFor(400);
    expect(statesOf(hops).sort()).toEqual(['grandmaster', 'locked', 'locked']);
    expect(hops.map((hop) => hop.node.snapshot().timeProperties.ptpTimescale)).toEqual(all(hops, true));
    expect(worstErrorSeconds(hops)).toBeLessThan(100e-6);
    expect(steps.flat()).toEqual([]);
  });
});

test.each([
  ['priority1', { priority1: 110 }],
  ['priority2 alone', { priority2: 100 }],
])('a backup ranked by %s takes over behind a boundary clock', (_, backupSettings) => {
  const network = new Network(1);
  const [boundary, client] = [0, 1].map(() => network.addHost({ clock: WRONG_CLOCK }));
  const primary = network.addHost({ settings: { ...GRANDMASTER, ptpTimescale: true } });
  const backup = network.addHost({ settings: backupSettings });
  network.connect([primary, backup, boundary], LAN);
  network.connect([boundary, client], LAN);
  network.time.runFor(300);
  primary.stop();
  network.time.runFor(100);

  expect([boundary, client].map(grandmasterOf)).toEqual([identityOf(backup), identityOf(backup)]);
  expect([boundary, client].map((host) => host.node.snapshot())).toMatchObject(
    all([0, 1], { state: 'locked', stepCount: 1 }),
  );
  expect(worstErrorSeconds([boundary, client])).toBeLessThan(10e-6);
});

test('a change of grandmaster and timescale upstream passes down a chain that never unlocks', () => {
  const fast = { logSyncInterval: -3, logMinDelayReqInterval: -3 };
  const { network, hops, second, late } = chainWithLateGrandmaster({
    grandmaster: { ptpTimescale: true },
    hop: { step_threshold: 0.001 },
    top: fast,
    below: fast,
  });
  network.time.runFor(60);
  const changes = eventsOf(hops[2], 'state');
  late.restore();
  network.time.runFor(60);

  expect(hops[2].node.snapshot()).toMatchObject({
    grandmaster: { identity: identityOf(second) },
    timeProperties: { ptpTimescale: false },
    stepCount: 1,
  });
  expect(changes).toEqual([]);
  expect(worstErrorSeconds(hops)).toBeLessThan(5e-6);
});

describe('a ring', () => {
  function lockedRing() {
    const network = new Network(1);
    const hosts = [GRANDMASTER, {}, {}, { priority1: 120 }, {}, {}].map((settings, index) =>
      network.addHost({ settings, clock: index === 0 ? {} : WRONG_CLOCK }),
    );
    const segments = hosts.map((host, index) => network.connect([host, hosts[(index + 1) % hosts.length]], LAN));
    network.time.runFor(200);
    return { time: network.time, hosts, segments };
  }
  const stepsOf = (hosts) => hosts.map((host) => host.node.snapshot().stepsRemoved);

  test('opens at one passive port, and closes there when a link is cut', () => {
    const { time, hosts, segments } = lockedRing();
    expect(stepsOf(hosts)).toEqual([0, 1, 2, 3, 2, 1]);
    expect(hosts.flatMap(portStatesOf).filter((state) => state === 'PASSIVE')).toHaveLength(1);
    segments[0].cut();
    time.runFor(120);
    expect(stepsOf(hosts)).toEqual([0, 5, 4, 3, 2, 1]);
    expect(statesOf(hosts.slice(1))).toEqual(all(hosts.slice(1), 'locked'));
    expect(worstErrorSeconds(hosts)).toBeLessThan(20e-6);
  });

  test('ends in one tree under the next best clock when the grandmaster dies', () => {
    const { time, hosts } = lockedRing();
    const [dead, ...rest] = hosts;
    dead.stop();
    time.runFor(120);
    expect(rest.map(grandmasterOf)).toEqual(all(rest, identityOf(hosts[3])));
    expect(stepsOf(rest)).toEqual([2, 1, 0, 1, 2]);
  });
});
