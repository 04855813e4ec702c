// Several grandmasters, of which one may be false.
import { describe, expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS } from '../../protocol/settings.ts';
import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import { FLAGS, hasFlag } from '../../protocol/wire/messages.ts';
import { addressOf, Network } from '../../simulator/network.ts';
import { monitored } from '../daemon/monitor/simulated.ts';
import {
  dateNs,
  eventsOf,
  grandmasterOf,
  identityOf,
  restart,
  standingsOf,
  tap,
  WRONG_CLOCK,
  watchErrors,
} from './networks.ts';

const LAN = { base: 30e-6, exponential: 5e-6 };
/** As with grandmasters of another make. The other topologies have the primed exchange too. */
const PLAIN = { primed_exchange: false };
const TOPOLOGIES = {
  'a link each': (network, tops, client) => tops.map((top) => network.connect([top, client], LAN, PLAIN)),
  'one segment, serverOnly': (network, tops, client) => [
    network.connect([...tops, client], LAN, (host) => ({ serverOnly: host !== client })),
  ],
  'one segment, as alternate masters': (network, tops, client) => [
    network.connect([...tops, client], LAN, { ...PLAIN, alternate_master: true }),
  ],
  'one segment': (network, tops, client) => [network.connect([...tops, client], LAN)],
  'a unicast table': (network, tops, client) => {
    const addresses = [...tops.keys(), 99].map((index) => addressOf(0, index));
    const server = { unicast_listen: true, inhibit_multicast_service: true };
    const table = { unicastMasters: { addresses, logQueryInterval: 0 } };
    return [network.connect([...tops, client], LAN, (host) => (host === client ? table : server))];
  },
};

function lab(count, topology = 'a link each', { top = () => ({}), clock = () => ({}), startNs = undefined } = {}) {
  const network = new Network(1, startNs);
  const tops = Array.from({ length: count }, (_, index) =>
    network.addHost({ clock: clock(index), settings: { clockClass: 6, priority2: index + 1, ...top(index) } }),
  );
  const client = network.addHost({ clock: WRONG_CLOCK, settings: { clientOnly: true } });
  const segments = TOPOLOGIES[topology](network, tops, client);
  const { time } = network;
  time.runFor(50);
  const { status, runFor } = monitored(time, client);
  const standings = () => standingsOf(status().sources);
  const followed = () => tops.findIndex((each) => identityOf(each) === grandmasterOf(client));
  return { time, tops, client, segments, status, runFor, standings, followed };
}

describe('of three grandmasters', () => {
  test.each(['a link each', 'one segment, serverOnly', 'a unicast table'])(
    'on %s, the leader is outvoted when it jumps, and taken back when it agrees',
    (topology) => {
      const { time, tops, client, status, standings, followed } = lab(3, topology);
      const silent = topology === 'a unicast table' ? ['unmeasured'] : [];
      expect(standings()).toEqual(['chosen', 'agreeing', 'agreeing', ...silent]);
      const states = eventsOf(client, 'state');
      tops[0].jump(0.005);
      expect(watchErrors(time, client, 40)).toBeLessThan(20e-6);
      expect(standings()).toEqual(['false', 'chosen', 'agreeing', ...silent]);
      expect(status().alarms).toEqual(['false_source']);
      expect(status().diagnosis[0].cause).toContain(formatClockIdentity(identityOf(tops[0])));
      expect(status().sources[0].offsetSeconds).toBeCloseTo(-0.005, 4);

      tops[0].jump(-0.005);
      expect(watchErrors(time, client, 60)).toBeLessThan(20e-6);
      expect([followed(), status().healthy, states]).toEqual([0, true, []]);
    },
  );

  test.each([0.1, 1, 5])('a leader that drifts away at %f ppm takes the clock less than 20 µs', (ppm) => {
    const { time, tops, client, status } = lab(3);
    const changes = eventsOf(client, 'master');
    tops[0].clock.changeSkew(ppm * 1e-6);
    expect(watchErrors(time, client, Math.min(130 / ppm + 20, 200))).toBeLessThan(20e-6);
    expect([changes.length, status().alarms]).toEqual([1, ppm < 1 ? [] : ['false_source']]);
  });

  test('a leader that is an hour wrong from the start is never followed', () => {
    const { client, followed } = lab(3, 'a link each', { clock: (index) => ({ offsetSeconds: index ? 0 : 3600 }) });
    expect([followed(), client.node.state, client.node.snapshot().stepCount]).toEqual([1, 'locked', 1]);
    expect(Math.abs(client.clock.errorSeconds())).toBeLessThan(20e-6);
  });

  test('a false leader that comes back after an outage costs no lock', () => {
    const { time, tops, client, segments } = lab(3);
    const states = eventsOf(client, 'state');
    segments[0].cut();
    tops[0].jump(0.005);
    time.runFor(10);
    segments[0].restore();
    expect(watchErrors(time, client, 50)).toBeLessThan(20e-6);
    expect(states).toEqual([]);
  });

  test('all that jump together are followed, with no alarm', () => {
    const { tops, client, runFor, followed } = lab(3);
    for (const top of tops) top.jump(0.005);
    expect(runFor(60)).not.toContain('false_source!');
    expect([followed(), client.node.state]).toEqual([0, 'locked']);
    expect(client.clock.errorSeconds()).toBeCloseTo(0.005, 4);
  });

  test('one that admits to being less accurate is not false within that', () => {
    const { standings } = lab(3, 'a link each', {
      top: (index) => (index === 2 ? { clockAccuracy: 0x29 } : { clockAccuracy: 0x21 }),
      clock: (index) => ({ offsetSeconds: index === 2 ? 800e-6 : 0 }),
    });
    expect(standings()).toEqual(['chosen', 'agreeing', 'agreeing']);
  });

  test('a leap second splits no vote, whatever their timescales and however late one stops announcing it', () => {
    const top = (index) => ({ leap61: true, ptpTimescale: index > 0 });
    const { time, tops, client, runFor, standings } = lab(3, 'a link each', {
      top,
      startNs: dateNs('2026-06-30T23:59Z'),
    });
    const changes = ['master', 'state', 'jump'].map((kind) => eventsOf(client, kind));
    time.at(65, () =>
      tops[0].node.reconfigure({ ...DEFAULT_NODE_SETTINGS, clockClass: 6, priority2: 1, utc_offset: 38 }),
    );
    expect(runFor(45)).toEqual([]);
    expect([standings(), changes.flat()]).toEqual([['chosen', 'agreeing', 'agreeing'], []]);
    expect(client.clock.errorSeconds()).toBeCloseTo(-1, 4);
  });

  test('on one segment, alternate masters vote, and a false leader gives way to the first of them', () => {
    const { time, tops, client, segments, standings, followed } = lab(3, 'one segment, as alternate masters');
    expect(standings()).toEqual(['chosen', 'agreeing', 'agreeing']);
    const seen = tap(segments[0], time);
    time.runFor(5);
    const fromStandby = seen.filter(({ from, body }) => from === addressOf(0, 1) && body.type !== 'Delay_Req');
    expect(new Set(fromStandby.map(({ header }) => hasFlag(header, FLAGS.alternateMaster)))).toEqual(new Set([true]));

    tops[0].jump(0.005);
    expect(watchErrors(time, client, 60)).toBeLessThan(20e-6);
    expect(followed()).toBe(1);
    expect(tops.map(({ node }) => node.snapshot().ports[0].state)).toEqual(['LISTENING', 'MASTER', 'PASSIVE']);
    expect(monitored(time, tops[0]).status().alarms).toEqual(['false_source']);
    tops[0].jump(-0.005);
    expect(watchErrors(time, client, 80)).toBeLessThan(20e-6);
    expect(followed()).toBe(0);
  });

  test('an alternate master takes over from a leader that dies, and its clients keep their lock', () => {
    const { time, tops, client, followed } = lab(3, 'one segment, as alternate masters');
    const states = eventsOf(client, 'state');
    tops[0].stop();
    time.runFor(20);
    expect([followed(), states, tops[2].node.snapshot().leader]).toEqual([1, [], identityOf(tops[1])]);
  });

  test('a leader that was outvoted serves again when it is the last one left', () => {
    const { time, tops } = lab(3, 'one segment, as alternate masters');
    tops[0].jump(0.005);
    time.runFor(25);
    expect(tops[0].node.state).toBe('unlocked');
    for (const top of tops.slice(1)) top.stop();
    time.runFor(45);
    expect(tops[0].node.state).toBe('grandmaster');
  });
});

test('clients of another make, which lead until a boundary clock serves them, do not outvote its grandmaster', () => {
  const network = new Network(1);
  const top = network.addHost({ clock: { offsetSeconds: 5 }, settings: { priority1: 64 } });
  const [boundary, ...others] = [0, 1, 2].map(() => network.addHost());
  const ofAnotherMake = (host) => ({ optional_tlvs: !others.includes(host) });
  const uplink = network.connect([top, boundary], LAN);
  for (const other of others) network.connect([other, boundary], LAN, ofAnotherMake);
  uplink.cut();
  network.time.at(6, () => uplink.restore());
  network.time.runFor(60);
  expect([boundary, ...others].map(grandmasterOf)).toEqual([0, 1, 2].map(() => identityOf(top)));
});

describe('of two grandmasters', () => {
  test.each([0, 1])('the clock stays with the other when number %i jumps, and raises an alarm', (index) => {
    const { time, tops, client, status, followed } = lab(2);
    tops[index].jump(0.005);
    expect(watchErrors(time, client, 100)).toBeLessThan(20e-6);
    expect([followed(), status().alarms]).toEqual([1 - index, ['sources_disagree']]);
  });

  test('a leader that comes back from a restart with another time is not followed again', () => {
    const { time, tops, client, segments, status, followed } = lab(2, 'one segment');
    tops[0].stop();
    time.runFor(40);
    const states = eventsOf(client, 'state');
    const options = { clock: { offsetSeconds: 2 }, settings: { clockClass: 6, priority2: 1 } };
    restart({ time }, tops[0], options, [[segments[0], {}]]);
    expect(watchErrors(time, client, 90)).toBeLessThan(20e-6);
    expect([followed(), status().alarms]).toEqual([1, ['sources_disagree']]);
    expect(states).toEqual([]);
  });

  test('the better ranked is followed if they have never agreed, even through a jump', () => {
    const { time, tops, status, standings } = lab(2, 'a link each', {
      clock: (index) => ({ offsetSeconds: index * 0.005 }),
    });
    for (const seconds of [0, -0.002]) {
      tops[0].jump(seconds);
      time.runFor(20);
      expect([standings(), status().alarms]).toEqual([['chosen', 'disagreeing'], ['sources_disagree']]);
    }
  });

  test('a standby is healthy, measures the leader, and takes over if that jumps', () => {
    const { time, tops, status, followed } = lab(2, 'one segment');
    const standby = monitored(time, tops[1]).status;
    const standbyFor = formatClockIdentity(identityOf(tops[0]));
    expect(standby()).toMatchObject({ state: 'grandmaster', healthy: true, standbyFor });
    expect(Math.abs(standby().offsetSeconds ?? 1)).toBeLessThan(5e-6);
    tops[0].jump(0.005);
    time.runFor(60);
    expect([standby().alarms, status().alarms, followed()]).toEqual([['sources_disagree'], ['sources_disagree'], 1]);
  });
});

test.each([0.005, -0.0002, 3600])(
  'a lone grandmaster that jumps by %f s is followed, and the jump is counted',
  (seconds) => {
    const { time, tops, client, status } = lab(1);
    const jumps = eventsOf(client, 'jump');
    tops[0].jump(seconds);
    time.runFor(40);
    expect(jumps.map(({ jumpSeconds }) => jumpSeconds)).toEqual([expect.closeTo(seconds, 4)]);
    expect(status()).toMatchObject({ masterJumpCount: 1, alarms: [] });
    expect(status().diagnosis.map(({ code }) => code)).toContain('master_jumped');
  },
);

test.each([
  ['a step of our own clock', ({ client }) => client.jump(0.005)],
  ['a suspend', ({ client }) => client.suspend(20, 0.1)],
  ['a change of our oscillator', ({ client }) => client.clock.changeSkew(30e-6)],
  ['a longer route', ({ segments }) => (segments[0].down.base += 0.002)],
])('%s is no jump of the master', (_, disturb) => {
  const parts = lab(1);
  disturb(parts);
  parts.time.runFor(90);
  expect(parts.status().masterJumpCount).toBe(0);
});
