import type { NodeSettings, PortSettings } from '../protocol/settings.ts';
import type { SimulatedHost } from './host/simulated-host.ts';
import type { Segment } from './link/segment.ts';
import { Network } from './network.ts';
import type { Scenario } from './scenario/scenario.ts';
import { followersOf, type Topology } from './scenario/topology.ts';

const GRANDMASTER = { priority1: 1, clockClass: 6 };

export interface NetworkOptions {
  readonly seed: number;
  /** For every host. */
  readonly settings?: Partial<NodeSettings>;
  readonly portSettings?: Partial<PortSettings>;
}

export function portSettingsOf({ logSyncInterval, logMinDelayReqInterval }: Scenario): Partial<PortSettings> {
  // A scenario states how many packets there are to go by.
  return { logSyncInterval, logMinDelayReqInterval, primed_exchange: false };
}

/** The hosts that are scored come first, and then the grandmasters. The events are scheduled. */
export function buildTopology(scenario: Scenario, topology: Topology, options: NetworkOptions): Network {
  const { oscillator, initialOffsetSeconds: offsetSeconds, initialSkew: skew } = scenario;
  const network = new Network(options.seed);
  const hosts = new Map<string, SimulatedHost>();
  const grandmasters = topology.hosts.filter(({ grandmaster }) => grandmaster);
  for (const { name, grandmaster, ...own } of [...followersOf(topology), ...grandmasters]) {
    const settings = { ...(grandmaster && GRANDMASTER), ...options.settings, ...own };
    hosts.set(name, network.addHost({ settings, clock: grandmaster ? {} : { ...oscillator, offsetSeconds, skew } }));
  }
  const named = (names: readonly string[] = []): SimulatedHost[] => names.flatMap((name) => hosts.get(name) ?? []);

  for (const { name: _name, hosts: joined, serverOnly, link, ...own } of topology.links) {
    network.connect(named(joined), { ...scenario.link, ...link }, (host) => ({
      ...portSettingsOf(scenario),
      ...options.portSettings,
      ...own,
      serverOnly: named(serverOnly).includes(host),
    }));
  }
  const segmentNamed = (wanted: string): Segment | undefined =>
    network.segments[topology.links.findIndex(({ name }) => name === wanted)];
  for (const { atSeconds, cut, restore, host = '', jumpSeconds, skewChange } of topology.events ?? []) {
    network.time.at(atSeconds, () => {
      if (cut) segmentNamed(cut)?.cut();
      if (restore) segmentNamed(restore)?.restore();
      if (jumpSeconds) hosts.get(host)?.jump(jumpSeconds);
      if (skewChange) hosts.get(host)?.clock.changeSkew(skewChange);
    });
  }
  return network;
}
