import { expect, test } from 'vitest';
import { addressOf, Network } from '../../../simulator/network.ts';
import { holdUntilBeacon, WIFI } from '../../protocol/access-point.ts';
import { GRANDMASTER, WRONG_CLOCK } from '../../protocol/networks.ts';
import { monitored } from './simulated.ts';

/** The master stands for one of another make. */
function rig(link, port = {}) {
  const network = new Network(1);
  const master = network.addHost({ settings: GRANDMASTER });
  const client = network.addHost({ clock: WRONG_CLOCK, settings: { clientOnly: true } });
  const segment = network.connect([master, client], link, { primed_exchange: false, ...port });
  const monitor = monitored(network.time, client);
  const notice = () => monitor.status().diagnosis.find(({ code }) => code === 'beacon_hold');
  return { time: network.time, master, segment, monitor, notice };
}

test.each([
  [0.1024, 0, '102 ms'],
  [0.2048, 0, '205 ms'],
  [0.3072, -3, '307 ms'],
  [0.2048, 1, '205 ms'],
])(
  'multicast that is held for %f s at logSyncInterval %i is named, until that ends',
  (seconds, logSyncInterval, text) => {
    const { time, segment, monitor, notice } = rig(WIFI, { logSyncInterval });
    holdUntilBeacon(segment, time, addressOf(0, 0), seconds);
    time.runFor(120);
    expect(notice()).toMatchObject({
      alarm: false,
      cause: expect.stringMatching(new RegExp(`every ${text}.*holds multicast`)),
      remedy: expect.stringContaining('unicast_master_table'),
    });
    expect(monitor.runFor(5)).not.toContain('congested');
    segment.intercept = undefined;
    time.runFor(150);
    expect(notice()).toBeUndefined();
  },
);

test('multicast that is held only while the station dozes is named too', () => {
  const { time, segment, notice } = rig(WIFI);
  holdUntilBeacon(segment, time, addressOf(0, 0), 0.2048);
  const hold = segment.intercept;
  segment.intercept = (flight) => (time.nowSeconds() % 2.7 < 1 ? [flight] : hold(flight));
  time.runFor(90);
  expect(notice()?.cause).toContain('every 205 ms');
});

test('nothing is said while the primed exchange keeps the time', () => {
  const { time, segment, monitor } = rig(WIFI, { primed_exchange: 'auto' });
  holdUntilBeacon(segment, time, addressOf(0, 0), 0.2048);
  time.runFor(60);
  expect(monitor.runFor(30)).toEqual([]);
});

test('unicast that is held is put down to power saving', () => {
  const { time, segment, notice } = rig(WIFI, { unicast_peers: [addressOf(0, 0), addressOf(0, 1)] });
  holdUntilBeacon(segment, time, addressOf(0, 0), 0.1024, true);
  time.runFor(90);
  expect(notice()?.remedy).toMatch(/^Run "sudo iw dev \S+ set power_save off"/);
});

test.each([
  ['a queue', { base: 1e-3, exponential: 50e-3 }, 0],
  ['a master that keeps stepping', WIFI, 0.05],
])('%s is not taken for beacons', (_, link, stepSeconds) => {
  const { time, master, notice } = rig(link);
  for (let round = 0; round < 100; round++) {
    time.runFor(20);
    master.clock.step(BigInt(stepSeconds * 1e9));
    expect(notice()).toBeUndefined();
  }
});
