import { Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';
import { GRANDMASTER, identityOf, WRONG_CLOCK } from './networks.ts';

const HOST_COUNT = 6;
const FAILURE_COUNT = 4;
const PHASE_SECONDS = 40;

/**
 * A ring with chords and doubled links, whose delays differ a hundredfold, so that the shortest path is seldom the
 * best. Links fail and return. It counts the times that the hosts' parents formed a circle.
 */
export function runUnevenMesh(seed, settings = {}) {
  const random = Random.fromSeed(seed);
  const below = (limit) => Math.floor(random.uniform() * limit);
  const network = new Network(seed);
  const topIndex = below(HOST_COUNT);
  const hosts = Array.from({ length: HOST_COUNT }, (_, index) =>
    network.addHost(
      index === topIndex ? { settings: { ...settings, ...GRANDMASTER } } : { settings, clock: WRONG_CLOCK },
    ),
  );
  const link = (index, span) => {
    const base = 10e-6 * 10 ** below(3);
    const port = () => ({ localPriority: random.chance(0.1) ? 1 : 128, primed_exchange: false });
    network.connect([hosts[index], hosts[(index + span) % HOST_COUNT]], { base, exponential: base / 5 }, port);
  };
  for (const index of hosts.keys()) link(index, 1);
  for (let count = 0; count < 4; count++) link(below(HOST_COUNT), 1 + below(3));

  const parentOf = (host) => {
    const identity = host?.node.snapshot().parent?.portIdentity.clockIdentity;
    return hosts.find((other) => identity !== undefined && identityOf(other) === identity);
  };
  const result = { hosts, loopCount: 0, lastChangeSeconds: 0, endSeconds: 0 };
  for (const host of hosts) {
    host.onEvent(({ kind }) => {
      if (kind !== 'master') return;
      result.lastChangeSeconds = network.time.nowSeconds();
      if (hosts.reduce(parentOf, host) !== undefined) result.loopCount++;
    });
  }

  network.time.runFor(2 * PHASE_SECONDS);
  for (let count = 0; count < FAILURE_COUNT; count++) {
    const segment = network.segments[below(network.segments.length)];
    if (random.chance(0.5)) segment.cut();
    else segment.down.loss = segment.up.loss = 1;
    network.time.runFor(PHASE_SECONDS);
    segment.down.loss = segment.up.loss = 0;
    segment.restore();
  }
  network.time.runFor(4 * PHASE_SECONDS);
  result.endSeconds = network.time.nowSeconds();
  return result;
}
