import { expect } from 'vitest';
import { decode } from '../../protocol/wire/decode.ts';
import { DEFAULT_START_NS } from '../../simulator/host/simulated-clock.ts';
import { SimulatedHost } from '../../simulator/host/simulated-host.ts';
import { Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';

export const LAN = { base: 30e-6, exponential: 2e-6 };
export const GRANDMASTER = { priority1: 100, clockClass: 6 };
export const WRONG_CLOCK = { offsetSeconds: 0.25, skew: 50e-6, wander: 1e-9 };

/** Hosts in a line from the grandmaster. Hosts further down have lower identities, so they win any tie. */
export function chainOf(hopCount, { grandmaster = {}, hop = {}, port = {}, startNs = undefined } = {}) {
  const network = new Network(1, startNs);
  const hops = Array.from({ length: hopCount }, (_, index) =>
    network.addHost({ clock: { ...WRONG_CLOCK, offsetSeconds: 0.25 * (index + 1) }, settings: hop }),
  ).reverse();
  const top = network.addHost({ settings: { ...GRANDMASTER, ...grandmaster } });
  const segments = hops.map((host, index) => network.connect([hops[index - 1] ?? top, host], LAN, port));
  return { network, time: network.time, top, hops, segments };
}

/** Records every message on a segment from now on. */
export function tap(segment, time) {
  const seen = [];
  segment.intercept = (flight) => {
    seen.push({ ...decode(flight.bytes), ...flight, atSeconds: time.nowSeconds() });
    return [flight];
  };
  return seen;
}

export function eventsOf(host, kind) {
  const events = [];
  host.onEvent((event) => event.kind === kind && events.push(event));
  return events;
}

export const worstErrorSeconds = (hosts, reference = undefined) =>
  Math.max(...hosts.map((host) => Math.abs(host.clock.errorSeconds() - (reference?.clock.errorSeconds() ?? 0))));

export const statesOf = (hosts) => hosts.map((host) => host.node.state);
export const portStatesOf = (host) => host.node.snapshot().ports.map((port) => port.state);
export const identityOf = (host) => host.node.snapshot().clockIdentity;
export const grandmasterOf = (host) => host.node.snapshot().grandmaster?.identity;

/** Stops a host and starts another with its identity. `ports` holds a segment and the settings for each port. */
export function restart(network, host, options, ports) {
  const { clockIdentity, ports: before } = host.node.snapshot();
  host.stop();
  const successor = new SimulatedHost(network.time, DEFAULT_START_NS, clockIdentity, options, Random.fromSeed(7));
  for (const [index, [segment, settings]] of ports.entries()) successor.plugInto(segment, before[index].name, settings);
  return successor;
}

/** Three hops under one grandmaster, and a better one whose link to the first hop is still cut. */
export function chainWithLateGrandmaster({ grandmaster = {}, hop = {}, top = {}, below = {} }) {
  const network = new Network(1);
  const hops = [0, 1, 2].map(() => network.addHost({ clock: WRONG_CLOCK, settings: hop }));
  const first = network.addHost({ settings: { ...GRANDMASTER, ...grandmaster } });
  const second = network.addHost({ settings: { ...GRANDMASTER, priority1: 50 } });
  network.connect([first, hops[0]], LAN, top);
  const late = network.connect([second, hops[0]], LAN, top);
  network.connect([hops[0], hops[1]], LAN, below);
  network.connect([hops[1], hops[2]], LAN, below);
  late.cut();
  return { network, hops, second, late };
}

export const dateNs = (text) => BigInt(Date.parse(text)) * 1_000_000n;

/** Runs on, and returns the host's worst true error. Its bound must hold all the while. */
export function watchErrors(time, host, seconds) {
  let worstSeconds = 0;
  for (let elapsed = 0; elapsed < seconds; elapsed += 0.5) {
    time.runFor(0.5);
    const errorSeconds = worstErrorSeconds([host]);
    expect(errorSeconds).toBeLessThanOrEqual(host.node.estimate().errorBoundSeconds);
    worstSeconds = Math.max(worstSeconds, errorSeconds);
  }
  return worstSeconds;
}

/** One standing for each master. A master that is followed by its primed exchange is chosen. */
export function standingsOf(sources) {
  const isPrimedChosen = (address) =>
    sources.some((each) => each.address === address && each.method === 'primed' && each.standing === 'chosen');
  const plain = sources.filter(({ method }) => method === 'plain');
  return plain.map(({ address, standing }) => (isPrimedChosen(address) ? 'chosen' : standing));
}
