// One grandmaster that is reached over two paths.
import { describe, expect, test } from 'vitest';
import { Network } from '../../simulator/network.ts';
import { monitored } from '../daemon/monitor/simulated.ts';
import { eventsOf, GRANDMASTER, LAN, tap, WRONG_CLOCK, watchErrors } from './networks.ts';

const WIFI = { down: [2.5e-3, { exponential: 1.5e-3 }], up: [1e-3, { exponential: 1.5e-3 }] };

/** The first link is the grandmaster's port 1, which the standard's selection prefers. */
function twoPaths({ settings = {}, first = WIFI, firstPort = {}, port = {}, seed = 1 } = {}) {
  const network = new Network(seed);
  const top = network.addHost({ settings: GRANDMASTER });
  const client = network.addHost({ clock: WRONG_CLOCK, settings });
  const wifi = network.connect([top, client], first, { ...port, ...firstPort });
  const cable = network.connect([top, client], LAN, port);
  const path = () => (client.node.snapshot().parent?.portName.startsWith('segment0') ? 'first' : 'cable');
  return { time: network.time, top, client, wifi, cable, path };
}

describe('with Wi-Fi and a cable', () => {
  test.each([
    ['is pulled', 540, (cable) => cable.cut(), (cable) => cable.restore()],
    ['falls silent early', 60, (cable) => (cable.down.loss = 1), (cable) => (cable.down.loss = 0)],
  ])(
    'the clock takes the cable, and keeps its lock while that %s for five minutes',
    (_, learningSeconds, fail, mend) => {
      const { time, client, cable, path } = twoPaths();
      time.runFor(60);
      const [states, masters] = ['state', 'master'].map((kind) => eventsOf(client, kind));
      expect(watchErrors(time, client, learningSeconds)).toBeLessThan(5e-6);
      const [wifi, wired] = monitored(time, client).status().sources;
      expect([wifi.standing, wired.standing]).toEqual(['worse', 'chosen']);
      expect(Math.abs(wifi.asymmetrySeconds - 750e-6)).toBeLessThan(50e-6);

      fail(cable);
      expect(watchErrors(time, client, 300)).toBeLessThan(50e-6);
      expect(path()).toBe('first');
      mend(cable);
      expect(watchErrors(time, client, 30)).toBeLessThan(50e-6);
      expect(watchErrors(time, client, 60)).toBeLessThan(5e-6);
      expect([states, masters.length, client.node.snapshot().stepCount]).toEqual([[], 2, 1]);
    },
  );

  test('an upload that fills the cable for five minutes is no reason to leave it', () => {
    const { time, client, cable, path } = twoPaths();
    time.runFor(100);
    cable.up.extra = [0.015, { uniform: 0.005 }];
    time.runFor(300);
    expect([path(), client.node.state]).toEqual(['cable', 'locked']);
  });

  test('localPriority overrules the measurements, but not a failure', () => {
    const { time, wifi, path } = twoPaths({ firstPort: { localPriority: 1 } });
    time.runFor(60);
    expect(path()).toBe('first');
    wifi.cut();
    time.runFor(1);
    expect(path()).toBe('cable');
    wifi.restore();
    time.runFor(40);
    expect(path()).toBe('first');
  });

  test.each([
    ['source_selection standard', { settings: { source_selection: 'standard' } }],
    ['gPTP', { first: { base: 300e-6 }, port: { follow_up_info: true, delay_mechanism: 'P2P' } }],
  ])("%s keeps the standard's choice, and sends no Delay_Req on the other path", (_, options) => {
    const { time, client, cable, path } = twoPaths(options);
    time.runFor(15);
    const seen = tap(cable, time);
    time.runFor(45);
    const standings = client.node.snapshot().sources.map(({ standing }) => standing);
    expect([path(), client.node.state, standings]).toEqual(['first', 'locked', ['chosen', 'unmeasured']]);
    expect(seen.filter(({ body }) => body.type === 'Delay_Req')).toEqual([]);
  });

  test('peer delay measures both too', () => {
    const { time, path } = twoPaths({ port: { delay_mechanism: 'P2P' } });
    time.runFor(60);
    expect(path()).toBe('cable');
  });
});

test.each([1, 1.7])('a path that is %f times as slow as the other causes no flapping', (ratio) => {
  const { time, client } = twoPaths({
    first: { base: ratio * LAN.base, exponential: ratio * LAN.exponential },
    port: { primed_exchange: false },
  });
  time.runFor(30);
  const changes = eventsOf(client, 'master');
  time.runFor(300);
  expect(changes.length).toBeLessThanOrEqual(1);
});

test('a client takes a cable through a boundary clock before Wi-Fi straight from the grandmaster', () => {
  const network = new Network(1);
  const top = network.addHost({ settings: GRANDMASTER });
  const client = network.addHost({ clock: WRONG_CLOCK, settings: { clientOnly: true } });
  const boundary = network.addHost({ clock: WRONG_CLOCK });
  network.connect([top, client], WIFI);
  network.connect([top, boundary], LAN);
  network.connect([boundary, client], LAN);
  network.time.runFor(80);
  expect(watchErrors(network.time, client, 20)).toBeLessThan(5e-6);
});
