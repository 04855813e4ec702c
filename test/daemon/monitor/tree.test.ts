// Surveys of simulated networks.
import { expect, test } from 'vitest';
import { treeLines } from '../../../cli/commands/tree/text.ts';
import { hopsOf } from '../../../daemon/monitor/tree/hops.ts';
import { readReportPage } from '../../../daemon/monitor/tree/report.ts';
import { serveTree } from '../../../daemon/monitor/tree/service.ts';
import { buildTree } from '../../../daemon/monitor/tree/tree.ts';
import { decode } from '../../../protocol/wire/decode.ts';
import { formatClockIdentity } from '../../../protocol/wire/identity.ts';
import { addressOf, Network } from '../../../simulator/network.ts';
import { GRANDMASTER, identityOf, LAN, tap } from '../../protocol/networks.ts';
import { monitored } from './simulated.ts';

const SIGNED = {
  authentication: {
    association: { spp: 1, seqid_window: 3, keys: [{ id: 1, secret: Buffer.alloc(32, 7), icvLength: 16 }] },
    activeKeyId: 1,
  },
};
/** The cheapest servo, for tests that are about many clocks. */
const PLAIN = { clock_servo: 'pi' };
const idOf = (host) => formatClockIdentity(identityOf(host));

/** A grandmaster, under which a test hangs switches with hosts on them. */
class Site {
  network = new Network(1);
  surveys = new Map();
  parents = new Map();
  top = this.host(GRANDMASTER);

  /** One that is not `ours` answers only the standard's management, as ptp4l does. */
  host(settings = {}, { ours = true, clock = {} } = {}) {
    const { network } = this;
    const host = network.addHost({ settings, clock });
    if (!ours) return host;
    const { status } = monitored(network.time, host);
    const name = () => `host${network.hosts.indexOf(host)}`;
    this.surveys.set(host, serveTree({ node: host.node, timers: network.time, random: () => 0.5, status, name }));
    return host;
  }

  hang(master, hosts, link = LAN, port = () => ({})) {
    for (const host of hosts) this.parents.set(idOf(host), idOf(master));
    const settings = (host) => ({ serverOnly: host === master, measure_clients: 'standard', ...port(host) });
    return this.network.connect([master, ...hosts], link, settings);
  }

  /** Fails unless the tree is there within 3 s. */
  async treeFrom(host) {
    const tree = this.surveys.get(host)();
    this.network.time.runFor(2.5);
    const { clocks, ...rest } = await Promise.race([tree, Promise.reject(new Error('no tree in time'))]);
    const of = (other) => clocks.find(({ identity }) => identity === idOf(other));
    return { ...rest, clocks, of, firstBad: clocks.filter(({ firstBad }) => firstBad).map(({ identity }) => identity) };
  }

  expectWhole({ clocks }) {
    expect(new Map(clocks.map(({ identity, parent }) => [identity, parent]))).toEqual(
      new Map([[idOf(this.top), null], ...this.parents]),
    );
  }
}

function withoutManagement(segment, address) {
  segment.intercept = (flight) =>
    flight.to === address && decode(flight.bytes).body.type === 'Management' ? [] : [flight];
}

test('eight hosts in three levels: the congested link is the first bad hop, and the slow one is marked', async () => {
  const site = new Site();
  const [left, right, ...leaves] = Array.from({ length: 7 }, () => site.host());
  const uplink = site.hang(site.top, [left]);
  site.hang(site.top, [right]);
  site.hang(left, leaves.slice(0, 2));
  site.hang(right, leaves.slice(2, 4));
  site.hang(right, [leaves[4]], { base: 2e-3, exponential: 2e-6 });
  site.network.time.runFor(90);
  const before = await site.treeFrom(leaves[2]);
  site.expectWhole(before);
  expect(before.firstBad).toEqual([]);
  expect(before.clocks.filter(({ delayOutOfLine }) => delayOutOfLine)).toEqual([before.of(leaves[4])]);
  expect(before.of(leaves[0])).toMatchObject({ depth: 2, state: 'locked', name: 'host3', address: addressOf(2, 3) });

  let count = 0;
  uplink.intercept = (flight) => {
    const queuedSeconds = flight.to === addressOf(0, 1) ? 0.01 + 0.001 * (count++ % 7) : 0;
    return [{ ...flight, delaySeconds: flight.delaySeconds + queuedSeconds }];
  };
  site.network.time.runFor(30);
  const during = await site.treeFrom(leaves[2]);
  expect(during.firstBad).toEqual([idOf(left)]);
  expect(treeLines(during).at(-1)).toMatch(/^First bad hop: .*\(host0\) to .*\(host1\): congested down$/);
});

test('200 clocks, a tenth of them of another make, are all there', async () => {
  const site = new Site();
  const middles = Array.from({ length: 9 }, () => site.host(PLAIN));
  site.hang(site.top, middles);
  for (const [index, middle] of middles.entries()) {
    const hosts = Array.from({ length: index === 0 ? 22 : 21 }, (_, each) =>
      site.host({ ...PLAIN, clientOnly: true }, { ours: each % 10 !== 5 }),
    );
    site.hang(middle, hosts, LAN, () => ({ hybrid_e2e: true }));
  }
  site.network.time.runFor(45);
  const tree = await site.treeFrom(site.network.hosts.at(-1));
  expect(tree.clocks).toHaveLength(200);
  site.expectWhole(tree);
  expect(tree.clocks.filter(({ source }) => source === 'management')).toHaveLength(18);
  expect(tree.clocks.filter(({ parent, pathDelaySeconds }) => parent && !pathDelaySeconds)).toEqual([]);
});

test('sensors that answer no management appear through their master, on as many pages as that takes', async () => {
  const site = new Site();
  const [asker, server] = [site.host(PLAIN), site.host(PLAIN)];
  const sensors = Array.from({ length: 40 }, () => site.host({ ...PLAIN, clientOnly: true }, { ours: false }));
  site.hang(site.top, [asker, server]);
  const wire = site.hang(server, sensors, LAN, () => ({ hybrid_e2e: true }));
  wire.intercept = (flight) => (decode(flight.bytes).body.type === 'Management' ? [] : [flight]);
  site.network.time.runFor(45);
  sensors[39].stop();
  site.network.time.runFor(15);
  const tree = await site.treeFrom(asker);
  site.expectWhole(tree);
  expect(tree.of(sensors[0])).toMatchObject({ source: 'master', state: 'served', offsetSeconds: null });
  expect([tree.firstBad, tree.of(sensors[39]).problems]).toEqual([[idOf(sensors[39])], ['silent']]);
});

test('a grandmaster that does not answer is still the root, and responses go only toward the asker', async () => {
  const site = new Site();
  const [middle, asker, other] = [site.host(PLAIN), site.host(PLAIN), site.host(PLAIN)];
  withoutManagement(site.hang(site.top, [middle]), addressOf(0, 0));
  site.hang(middle, [asker]);
  const aside = site.hang(middle, [other]);
  site.network.time.runFor(60);
  const seen = tap(aside, site.network.time);
  const tree = await site.treeFrom(asker);
  site.expectWhole(tree);
  expect(tree.clocks[0]).toMatchObject({ source: 'clients', address: addressOf(0, 0) });
  expect(seen.filter(({ body, to }) => body.action === 2 && to === addressOf(2, 3))).toEqual([]);
});

test('clocks that are served by negotiated unicast all answer', async () => {
  const site = new Site();
  const hosts = [site.host(PLAIN), site.host(PLAIN), site.host(PLAIN)];
  const unicast = (master, address) => (host) =>
    host === master
      ? { unicast_listen: true, inhibit_multicast_service: true }
      : { unicastMasters: { addresses: [address], logQueryInterval: 0 }, inhibit_multicast_service: true };
  site.hang(site.top, hosts.slice(0, 2), LAN, unicast(site.top, addressOf(0, 0)));
  site.hang(hosts[0], hosts.slice(2), LAN, unicast(hosts[0], addressOf(1, 1)));
  site.network.time.runFor(60);
  for (const asker of [hosts[1], hosts[2]]) {
    const tree = await site.treeFrom(asker);
    site.expectWhole(tree);
    expect(tree.clocks.map(({ source }) => source)).toEqual(Array(4).fill('kptpd'));
  }
});

test.each([
  ['authentication', SIGNED, ['kptpd', 'kptpd', 'master'], ['clients', 'kptpd', 'kptpd']],
  [
    'optional_tlvs 0',
    { optional_tlvs: false },
    ['kptpd', 'management', 'management'],
    ['management', 'kptpd', 'kptpd'],
  ],
])('a survey respects %s on the upper link', async (_, port, fromAbove, fromBelow) => {
  const site = new Site();
  const [middle, leaf] = [site.host(PLAIN), site.host(PLAIN)];
  site.hang(site.top, [middle], LAN, () => port);
  site.hang(middle, [leaf]);
  site.network.time.runFor(60);
  const sourcesFrom = async (host) => (await site.treeFrom(host)).clocks.map(({ source }) => source);
  expect([await sourcesFrom(site.top), await sourcesFrom(leaf)]).toEqual([fromAbove, fromBelow]);
});

test('reports that are garbled, or that form a loop, are drawn harmlessly', () => {
  const page = (node, clients = []) =>
    readReportPage(Buffer.from(JSON.stringify({ kptpd: 1, page: 0, pageCount: 1, node, clients })));
  const answers = (report) => ({ pages: new Map([[0, report]]), portStates: new Set() });
  const clocks = new Map([
    [
      1n,
      answers(page(['\x1b[2J', 'locked', formatClockIdentity(2n), {}, 7, 'x', [], null, 5, [{}]], [null, 3, ['a']])),
    ],
    [2n, answers(page(['b', 'asleep', formatClockIdentity(1n)]))],
  ]);
  const lines = treeLines(buildTree(hopsOf(clocks), ''));
  expect(lines.slice(1, 4).map((line) => line.split(/ {2,}/)[0])).toEqual([
    '000000.0000.000001',
    '├ 000000.0000.000002',
    '└ a',
  ]);
  expect(lines.join()).not.toContain('\x1b');
  expect(['', 'null', '{"kptpd":1}'].map((text) => readReportPage(Buffer.from(text)))).toEqual(
    Array(3).fill(undefined),
  );
});
