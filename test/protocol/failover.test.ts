import { describe, expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS } from '../../protocol/settings.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { Network } from '../../simulator/network.ts';
import { announceBody } from './messages.ts';
import {
  chainOf,
  chainWithLateGrandmaster,
  eventsOf,
  GRANDMASTER,
  grandmasterOf,
  identityOf,
  LAN,
  restart,
  statesOf,
  WRONG_CLOCK,
  worstErrorSeconds,
} from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

const FAST = { logSyncInterval: -3, logMinDelayReqInterval: -3 };

function dropAnnounces(segment, count = Number.POSITIVE_INFINITY) {
  let left = count;
  segment.intercept = (flight) => (decode(flight.bytes).body.type === 'Announce' && left-- > 0 ? [] : [flight]);
}

describe('a master', () => {
  test('is kept while a fifth of all packets are lost', () => {
    const { time, hops, segments } = chainOf(2);
    time.runFor(60);
    const changes = hops.map((hop) => eventsOf(hop, 'master'));
    for (const { down, up } of segments) down.loss = up.loss = 0.2;
    time.runFor(500);
    expect(changes.flat()).toEqual([]);
  });

  test('that falls silent is given up at the announce timeout', () => {
    const { time, top, hops } = chainOf(1);
    time.runFor(61.9);
    top.stop();
    time.runFor(5.2);
    expect(hops[0].node.snapshot().parent).toBeUndefined();
  });

  test('that sends Sync and never Announce is given up in the end', () => {
    const { time, hops, segments } = chainOf(1);
    time.runFor(60);
    dropAnnounces(segments[0]);
    time.runFor(22);
    expect(hops[0].node.snapshot().parent).toBeUndefined();
  });
});

test('a change of grandmaster passes down a chain with slow Syncs, and no hop loses its master', () => {
  const { network, hops, second, late } = chainWithLateGrandmaster({
    below: { logSyncInterval: 4, logMinDelayReqInterval: 4 },
  });
  network.time.runFor(600);
  const changes = eventsOf(hops[2], 'state');
  late.restore();
  network.time.runFor(300);
  expect([grandmasterOf(hops[2]), changes]).toEqual([identityOf(second), []]);
});

test.each([true, false])('Syncs that outrun the news of ptpTimescale %s do not move the clock', (ptpTimescale) => {
  const grandmaster = { ptpTimescale: !ptpTimescale };
  const { time, top, hops, segments } = chainOf(1, { grandmaster, port: FAST });
  time.runFor(30);
  const changes = eventsOf(hops[0], 'state');
  dropAnnounces(segments[0], 2);
  top.node.reconfigure({ ...DEFAULT_NODE_SETTINGS, ...GRANDMASTER, ptpTimescale });
  time.runFor(1.9);
  expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
  time.runFor(10);
  expect(changes).toEqual([]);
});

test('a grandmaster that really jumps by the UTC offset is followed', () => {
  const { time, top, hops } = chainOf(1, { port: FAST, hop: { step_threshold: 1 } });
  time.runFor(30);
  top.jump(37);
  time.runFor(20);
  expect(worstErrorSeconds(hops, top)).toBeLessThan(20e-6);
});

describe('behind a boundary clock that names its new grandmaster before it has stepped to it', () => {
  function jumpedAfter(waitSeconds) {
    const peer = new ScriptedPeer({}, { free_running: false });
    let aheadNs = 0n;
    const serve = (seconds, body) => {
      for (let second = 0; second < seconds; second++) peer.serveOneSecond(body, aheadNs);
    };
    peer.clock.step(10n ** 9n);
    serve(30, announceBody({ priority1: 120 }));
    const relayed = announceBody({ identity: 0x99n }, { stepsRemoved: 1 });
    serve(waitSeconds, relayed);
    aheadNs = 3600n * 10n ** 9n;
    serve(30, relayed);
    return peer.node.snapshot();
  }

  test('the clock steps with it', () => {
    expect(jumpedAfter(20)).toMatchObject({ state: 'locked', stepCount: 2 });
  });

  test('a jump long afterwards is no reason to step', () => {
    expect(jumpedAfter(300)).toMatchObject({ state: 'unlocked', stepCount: 1 });
  });
});

test('a node that takes over without ever having locked reports no error against the master that it lost', () => {
  const { time, top, hops, segments } = chainOf(1, { hop: { max_step: 0.1 } });
  time.runFor(30);
  top.stop();
  segments[0].cut();
  segments[0].restore();
  time.runFor(30);
  expect(hops[0].node.snapshot()).toMatchObject({ state: 'grandmaster', estimate: undefined });
});

test('a host that reboots with a wrong date while the grandmaster is away does not pull the others with it', () => {
  const network = new Network(1);
  const [rebooted, ...others] = [0, 1, 2].map(() => network.addHost({ clock: WRONG_CLOCK }));
  const top = network.addHost({ settings: GRANDMASTER });
  const segment = network.connect([top, rebooted, ...others], LAN);
  network.time.runFor(100);
  top.stop();
  network.time.runFor(30);
  const successor = restart(network, rebooted, { clock: { ...WRONG_CLOCK, offsetSeconds: -86_400 } }, [[segment, {}]]);
  network.time.runFor(100);
  expect(worstErrorSeconds([successor, ...others])).toBeLessThan(1e-3);
  expect(statesOf([successor, ...others]).sort()).toEqual(['holdover', 'locked', 'locked']);
});

describe('every hop below knows of a holdover', () => {
  const knowing = (hops) => hops.map((hop) => hop.node.snapshot().grandmasterInHoldover);

  test('at a boundary clock, for as long as it lasts', () => {
    const { time, hops, segments } = chainOf(3);
    time.runFor(100);
    expect(knowing(hops)).toEqual([false, false, false]);
    segments[0].cut();
    time.runFor(30);
    expect([statesOf(hops), knowing(hops)]).toEqual([
      ['holdover', 'locked', 'locked'],
      [false, true, true],
    ]);
    segments[0].restore();
    time.runFor(60);
    expect(knowing(hops)).toEqual([false, false, false]);
  });

  test('that a grandmaster tells by its class', () => {
    const { time, hops } = chainOf(2, { grandmaster: { clockClass: 7 } });
    time.runFor(60);
    expect(knowing(hops)).toEqual([true, true]);
  });
});
