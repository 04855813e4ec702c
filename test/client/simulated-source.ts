import { loadConfiguration } from '../../daemon/config/configuration.ts';
import type { ModelSource } from '../../daemon/export/models.ts';
import type { SimulatedHost } from '../../simulator/host/simulated-host.ts';

export const LAN = { base: 50e-6, exponential: 5e-6 };

/** A simulated host, as the daemon would show it to the code that makes the models. */
export function sourceOf({ node, clock }: SimulatedHost, flags = {}): ModelSource {
  return {
    node,
    clock: { nowNs: () => clock.nowNs(), fromHostNs: (hostNs) => hostNs, frequency: () => clock.frequency() },
    configuration: loadConfiguration({ i: 'eth0', ...flags }),
  };
}
