import { expect, test } from 'vitest';
import { Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';
import { eventsOf, GRANDMASTER, grandmasterOf, identityOf, LAN, WRONG_CLOCK, worstErrorSeconds } from './networks.ts';
import { runUnevenMesh } from './uneven-mesh.ts';

const HOST_COUNT = 6;
const SETTLE_SECONDS = 100;

/** A ring with a few chords, so that it stays in one piece when a link or a host fails. */
function randomMesh(seed) {
  const random = Random.fromSeed(seed);
  const below = (limit) => Math.floor(random.uniform() * limit);
  const network = new Network(seed);
  const topIndex = below(HOST_COUNT);
  const hosts = Array.from({ length: HOST_COUNT }, (_, index) => {
    if (index === topIndex) return network.addHost({ settings: { ...GRANDMASTER, priority1: 50 } });
    const settings = random.chance(0.3) ? { priority1: 100 + below(50) } : {};
    return network.addHost({ settings, clock: { ...WRONG_CLOCK, offsetSeconds: random.uniform() - 0.5 } });
  });
  const link = (index, span) => network.connect([hosts[index], hosts[(index + span) % HOST_COUNT]], LAN);
  const ring = hosts.map((_, index) => link(index, 1));
  for (let count = below(4); count > 0; count--) link(below(HOST_COUNT), 2 + below(2));
  return { time: network.time, hosts, top: hosts[topIndex], topLink: ring[topIndex] };
}

function expectOneSteadyTree(time, hosts) {
  time.runFor(SETTLE_SECONDS);
  const changes = hosts.flatMap((host) => ['state', 'master', 'portState'].map((kind) => eventsOf(host, kind)));
  time.runFor(20);
  expect(changes.flat()).toEqual([]);

  const root = hosts.find((host) => identityOf(host) === grandmasterOf(hosts[0]));
  for (const host of hosts.filter((other) => other !== root)) {
    const { state, parent, stepsRemoved, estimate } = host.node.snapshot();
    const above = hosts.find((other) => identityOf(other) === parent.portIdentity.clockIdentity);
    expect([state, grandmasterOf(host)]).toEqual(['locked', identityOf(root)]);
    expect(stepsRemoved).toBe(above.node.snapshot().stepsRemoved + 1);
    expect(worstErrorSeconds([host])).toBeLessThan(estimate.errorBoundSeconds);
  }
}

test.each([1, 2])('mesh %i ends in one tree after its start, a silent link and a dead grandmaster', (seed) => {
  const { time, hosts, top, topLink } = randomMesh(seed);
  expectOneSteadyTree(time, hosts);
  const steps = hosts.map((host) => eventsOf(host, 'step'));

  topLink.down.loss = topLink.up.loss = 1;
  expectOneSteadyTree(time, hosts);

  top.stop();
  expectOneSteadyTree(
    time,
    hosts.filter((host) => host !== top),
  );
  expect(steps.flat()).toEqual([]);
});

test.each([10])('mesh %i of uneven links never forms a loop while its links fail, and comes to rest', (seed) => {
  const { hosts, loopCount, lastChangeSeconds, endSeconds } = runUnevenMesh(seed);
  expect(loopCount).toBe(0);
  expect(endSeconds - lastChangeSeconds).toBeGreaterThan(30);
  expect(hosts.filter(({ node }) => node.state === 'locked')).toHaveLength(hosts.length - 1);
});
