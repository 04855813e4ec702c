import type { SyncState } from '../protocol/snapshot.ts';
import type { ClockEstimate } from '../servo/discipline/types.ts';
import { buildTopology, type NetworkOptions, portSettingsOf } from './build-topology.ts';
import { type HopResult, HopScore } from './hop-score.ts';
import type { HostOptions, SimulatedHost } from './host/simulated-host.ts';
import { Network } from './network.ts';
import type { Scenario } from './scenario/scenario.ts';
import { followersOf } from './scenario/topology.ts';

const GRANDMASTER_PRIORITY = 1;

export interface ChainOptions extends NetworkOptions {
  /** Overrides for one host; the grandmaster is hop 0. */
  readonly host?: (hop: number) => HostOptions;
}

/** One hop at one whole second. */
export interface HopSample {
  /** From 1. */
  readonly hop: number;
  readonly atSeconds: number;
  /** The hop's clock minus the grandmaster's. */
  readonly errorSeconds: number;
  readonly estimate: ClockEstimate | undefined;
  readonly state: SyncState;
}

export interface RunOptions extends ChainOptions {
  /** Called before time starts, to schedule faults with `network.time.at`. */
  readonly script?: (network: Network) => void;
  readonly onSample?: (sample: HopSample) => void;
}

/** `hosts[0]` is the grandmaster, and `segments[n]` joins `hosts[n]` to `hosts[n + 1]`. */
export function buildChain(scenario: Scenario, options: ChainOptions): Network {
  const { oscillator, initialOffsetSeconds, initialSkew } = scenario;
  const network = new Network(options.seed);
  const addHost = (hop: number, defaults: HostOptions): SimulatedHost => {
    const own = options.host?.(hop);
    return network.addHost({
      ...own,
      clock: { ...defaults.clock, ...own?.clock },
      settings: { ...defaults.settings, ...options.settings, ...own?.settings },
    });
  };
  let master = addHost(0, { settings: { priority1: GRANDMASTER_PRIORITY } });
  for (let hop = 1; hop <= scenario.hops; hop++) {
    const host = addHost(hop, { clock: { ...oscillator, offsetSeconds: initialOffsetSeconds, skew: initialSkew } });
    network.connect([master, host], scenario.link, { ...portSettingsOf(scenario), ...options.portSettings });
    master = host;
  }
  return network;
}

/** Runs the chain, and scores each hop by its true error once a second. */
export function runScenario(scenario: Scenario, options: RunOptions): { hops: HopResult[] } {
  const { topology } = scenario;
  const network = topology ? buildTopology(scenario, topology, options) : buildChain(scenario, options);
  // Any grandmaster of a topology may be false, so its hosts are held against the true time.
  const grandmaster = topology ? undefined : network.hosts[0];
  const hosts = topology ? network.hosts.slice(0, scenario.hops) : network.hosts.slice(1);
  const names = topology && followersOf(topology).map(({ name }) => ({ name }));
  const hops = hosts.map((host, index) => ({ hop: index + 1, host, score: new HopScore() }));
  options.script?.(network);
  for (let atSeconds = 0; atSeconds <= scenario.durationSeconds; atSeconds++) {
    network.time.runUntil(atSeconds);
    const referenceSeconds = grandmaster?.clock.errorSeconds() ?? 0;
    for (const { hop, host, score } of hops) {
      const errorSeconds = host.clock.errorSeconds() - referenceSeconds;
      const estimate = host.node.estimate();
      if (atSeconds >= scenario.settleSeconds) score.add(errorSeconds, estimate);
      options.onSample?.({ hop, atSeconds, errorSeconds, estimate, state: host.node.state });
    }
  }
  return { hops: hops.map(({ host, score }, index) => ({ ...names?.[index], ...score.result(host.lockSeconds) })) };
}
