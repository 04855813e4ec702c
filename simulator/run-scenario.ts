import type { NodeSettings, PortSettings } from '../protocol/settings.ts';
import type { SyncState } from '../protocol/snapshot.ts';
import type { ClockEstimate } from '../servo/discipline/types.ts';
import { type HopResult, HopScore } from './hop-score.ts';
import type { HostOptions, SimulatedHost } from './host/simulated-host.ts';
import { Network } from './network.ts';
import type { Scenario } from './scenario/scenario.ts';

const GRANDMASTER_PRIORITY = 1;

export interface ChainOptions {
  readonly seed: number;
  /** For every host. */
  readonly settings?: Partial<NodeSettings>;
  readonly portSettings?: Partial<PortSettings>;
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
  const { logSyncInterval, logMinDelayReqInterval, oscillator, initialOffsetSeconds, initialSkew } = scenario;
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
    network.connect([master, host], scenario.link, {
      logSyncInterval,
      logMinDelayReqInterval,
      // A scenario states how many packets there are to go by.
      primed_exchange: false,
      ...options.portSettings,
    });
    master = host;
  }
  return network;
}

/** Runs the chain, and scores each hop by its true error once a second. */
export function runScenario(scenario: Scenario, options: RunOptions): { hops: HopResult[] } {
  const network = buildChain(scenario, options);
  const [grandmaster, ...hosts] = network.hosts;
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
  return { hops: hops.map(({ host, score }) => score.result(host.lockSeconds)) };
}
