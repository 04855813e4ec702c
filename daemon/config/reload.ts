import type { Configuration, PortConfiguration } from './configuration.ts';
import { DAEMON_OPTIONS, NODE_OPTIONS, type Option, PORT_OPTIONS, TRANSPORT_OPTIONS } from './options.ts';

export interface Reload {
  /** What to run with from now on. It has the running ports, in their order. */
  readonly configuration: Configuration;
  /** The changes that were left out: names of options, and ports that were added or removed. */
  readonly needRestart: readonly string[];
}

/** Takes from `wanted` what can change while the daemon runs. */
export function planReload(running: Configuration, wanted: Configuration): Reload {
  const needRestart = new Set<string>();

  function merge<Settings>(current: Settings, next: Settings, options: readonly Option<keyof Settings>[]): Settings {
    const merged = { ...next };
    for (const { name, change } of options) {
      if (change === 'reload' || next[name] === current[name]) continue;
      merged[name] = current[name];
      needRestart.add(String(name));
    }
    return merged;
  }

  function mergePort(port: PortConfiguration): PortConfiguration {
    const next = wanted.ports.find(({ name }) => name === port.name);
    if (next === undefined) {
      needRestart.add(`removing port ${port.name}`);
      return port;
    }
    const transport = merge(port.transport, next.transport, TRANSPORT_OPTIONS);
    // The new settings may hold addresses that the running transport cannot reach.
    if (transport.network_transport !== next.transport.network_transport) return port;
    const settings = merge(port.settings, next.settings, PORT_OPTIONS);
    if (settings.serverOnly || !onlyReadsClock(running)) return { ...next, transport, settings };
    needRestart.add('serverOnly');
    return { ...next, transport, settings: { ...settings, serverOnly: true } };
  }

  const configuration = {
    node: merge(running.node, wanted.node, NODE_OPTIONS),
    daemon: merge(running.daemon, wanted.daemon, DAEMON_OPTIONS),
    ports: running.ports.map(mergePort),
    notices: wanted.notices,
  };
  for (const { name } of wanted.ports) {
    if (!running.ports.some((port) => port.name === name)) needRestart.add(`adding port ${name}`);
  }
  return { configuration, needRestart: [...needRestart] };
}

/** A daemon whose ports all only serve has opened the system clock without the right to steer it. */
function onlyReadsClock({ daemon, node, ports }: Configuration): boolean {
  return daemon.clock === 'system' && !node.free_running && ports.every((port) => port.settings.serverOnly);
}
