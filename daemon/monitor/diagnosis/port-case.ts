import type { PortSettings } from '../../../protocol/settings.ts';
import type { NodeSnapshot, PortSnapshot } from '../../../protocol/snapshot.ts';
import type { TransportSettings, TransportStatus } from '../../../transport/transport.ts';
import type { History } from '../history.ts';
import type { DaemonView } from '../view.ts';

/** All that is known about one port. */
export interface PortCase {
  readonly node: NodeSnapshot;
  readonly port: PortSnapshot;
  readonly settings: PortSettings;
  readonly sockets: TransportSettings;
  /** Where neighborPropDelayThresh is set. */
  readonly thresholdPlace: string | undefined;
  readonly transport: TransportStatus;
  readonly history: History;
  /** The node needs a master, has none, and would take one on this port. */
  readonly seeksMaster: boolean;
}

/** How long a dropped packet counts as evidence. */
export const RECENT_SECONDS = 30;

export function portCases(view: DaemonView, history: History): PortCase[] {
  const { node } = view;
  const needsMaster = node.parent === undefined && !(node.meantToLead && node.state !== 'holdover');
  return node.ports.flatMap((port, index) => {
    const configured = view.configuration.ports[index];
    const transport = view.transports[index];
    if (!configured || !transport) return [];
    const { settings, transport: sockets, thresholdPlace } = configured;
    const seeksMaster = needsMaster && !settings.serverOnly;
    return { node, port, settings, sockets, thresholdPlace, transport, history, seeksMaster };
  });
}

export function announceTimeoutSeconds({ settings }: PortCase): number {
  return settings.announceReceiptTimeout * 2 ** settings.logAnnounceInterval;
}

/** What a firewall must let through, for event messages, general messages or both. */
export function trafficName({ sockets }: PortCase, ...kinds: ('event' | 'general')[]): string {
  if (sockets.network_transport === 'L2') return 'EtherType 0x88F7';
  const ports = kinds.map((kind) => sockets[`udp_${kind}_port`]);
  return `UDP port${ports.length > 1 ? 's' : ''} ${ports.join(' and ')}`;
}
