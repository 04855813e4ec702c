import type { NodeSettings, PortSettings } from '../../protocol/settings.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type { LinkModel } from '../link/link-model.ts';

type HostSettings = 'priority1' | 'clientOnly' | 'max_frequency' | 'holdover_limit' | 'source_selection';

export interface TopologyHost extends Partial<Pick<NodeSettings, HostSettings>> {
  readonly name: string;
  /** It has class 6 and a perfect clock. Of several, the first leads. */
  readonly grandmaster?: boolean;
}

export interface TopologyLink extends Partial<Pick<PortSettings, 'localPriority' | 'alternate_master'>> {
  readonly name?: string;
  /** From the grandmaster's side down. */
  readonly hosts: readonly string[];
  /** Those of them whose port only serves. */
  readonly serverOnly?: readonly string[];
  /** Replaces the scenario's link, field by field. */
  readonly link?: Partial<LinkModel>;
}

export interface TopologyEvent {
  readonly atSeconds: number;
  /** Links, by name. */
  readonly cut?: string;
  readonly restore?: string;
  /** The host whose clock jumps, or changes its rate. */
  readonly host?: string;
  readonly jumpSeconds?: number;
  readonly skewChange?: SecondsPerSecond;
}

/** Hosts and links in any shape, and what befalls them. */
export interface Topology {
  readonly hosts: readonly TopologyHost[];
  readonly links: readonly TopologyLink[];
  readonly events?: readonly TopologyEvent[];
}

/** The hosts whose error is scored. */
export function followersOf({ hosts }: Topology): TopologyHost[] {
  return hosts.filter(({ grandmaster }) => !grandmaster);
}
