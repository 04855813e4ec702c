import type { ClientName, ClientOffset, ClientSnapshot } from '../../protocol/clients/client.ts';
import { formatPortIdentity } from '../../protocol/wire/identity.ts';
import { formatOffset, formatSeconds } from '../../text/format.ts';
import { clientName } from '../config/value-types.ts';
import type { DaemonView } from './view.ts';

export interface ClientStatus {
  readonly portIdentity: string;
  readonly address: string;
  readonly requestsPerSecond: number;
  readonly ageSeconds: number;
  readonly present: boolean;
  readonly expected: boolean;
  /** Its offset has been above 10 ms for longer than a client takes to lock. */
  readonly off: boolean;
  readonly offset: (Omit<ClientOffset, 'boundSeconds'> & { readonly boundSeconds: number | null }) | null;
}

export interface ExpectedClient {
  readonly name: string;
  readonly present: boolean;
}

export function clientStatus(client: ClientSnapshot): ClientStatus {
  const { portIdentity, address, requestIntervalSeconds, ageSeconds, isPresent, expectedAs, isOff, offset } = client;
  return {
    portIdentity: formatPortIdentity(portIdentity),
    address,
    requestsPerSecond: isPresent && requestIntervalSeconds ? 1 / requestIntervalSeconds : 0,
    ageSeconds,
    present: isPresent,
    expected: expectedAs.length > 0,
    off: isOff,
    offset: offset ? { ...offset, boundSeconds: offset.boundSeconds ?? null } : null,
  };
}

/** A name in `[global]` is every port's, so it is enough that one of them serves that client. */
export function expectedClients({ node, configuration }: DaemonView): ExpectedClient[] {
  const names = new Set<ClientName>(configuration.ports.flatMap(({ settings }) => settings.expected_clients));
  if (names.size === 0) return [];
  const clients = node.ports.flatMap((port) => port.clients);
  const present = new Set(clients.flatMap(({ isPresent, expectedAs }) => (isPresent ? expectedAs : [])));
  return [...names].map((name) => ({
    name: clientName.format(name),
    present: present.has(name),
  }));
}

export function describeOffset({ offset }: Pick<ClientStatus, 'offset'>): string {
  if (!offset) return 'unknown';
  const { seconds, boundSeconds, method, timescale } = offset;
  if (boundSeconds === null) return `${formatOffset(seconds)}, its own claim (${method})`;
  const scale = timescale === 'TAI' ? ' from TAI' : '';
  return `${formatOffset(seconds)}${scale} within ${formatSeconds(boundSeconds)} (${method})`;
}
