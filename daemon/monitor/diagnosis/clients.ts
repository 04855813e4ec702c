// Findings about the clocks that this node serves. They are alarms only for the clients that it expects.
import type { ClientSnapshot } from '../../../protocol/clients/client.ts';
import type { TimeProperties } from '../../../protocol/snapshot.ts';
import { formatClockIdentity } from '../../../protocol/wire/identity.ts';
import { formatAge } from '../../../text/format.ts';
import { clientStatus, describeOffset, expectedClients } from '../client-status.ts';
import type { DaemonView } from '../view.ts';
import { UTC_OFFSET_TOLERANCE_SECONDS } from './clock.ts';
import { type Finding, isFinding } from './finding.ts';
import { announceTimeoutSeconds, type PortCase } from './port-case.ts';

const MAX_NAMED = 3;
/** A port listens for one timeout before it serves, and a client may need as long again to choose it. */
const START_TIMEOUTS = 2;
const START_MARGIN_SECONDS = 5;

function listOf(texts: readonly string[]): string {
  const more = texts.length > MAX_NAMED ? `; and ${texts.length - MAX_NAMED} more` : '';
  return texts.slice(0, MAX_NAMED).join('; ') + more;
}

function nameOf({ portIdentity, address }: ClientSnapshot): string {
  return `${formatClockIdentity(portIdentity.clockIdentity)} at ${address}`;
}

function missing(view: DaemonView, cases: readonly PortCase[]): Finding | undefined {
  const names = expectedClients(view).flatMap(({ name, present }) => (present ? [] : name));
  const isStarting = (portCase: PortCase): boolean =>
    portCase.history.secondsRunning() < START_TIMEOUTS * announceTimeoutSeconds(portCase) + START_MARGIN_SECONDS;
  if (names.length === 0 || cases.some(isStarting)) return undefined;
  return {
    code: 'client_missing',
    alarm: true,
    port: null,
    cause: `An expected client is not heard: ${listOf(names)}.`,
    remedy: 'Check its power, its cable and its PTP settings. If it is gone for good, take it out of expected_clients.',
  };
}

function silent({ port }: PortCase): Finding | undefined {
  const clients = port.clients.filter(({ isPresent, expectedAs }) => !isPresent && expectedAs.length === 0);
  if (clients.length === 0) return undefined;
  const texts = clients.map((client) => `${nameOf(client)}, for ${formatAge(client.ageSeconds)}`);
  return {
    code: 'client_silent',
    alarm: false,
    port: port.name,
    cause: `A client on ${port.name} has fallen silent: ${listOf(texts)}.`,
    remedy: 'Check its power and its cable. To make this an alarm, name it in expected_clients.',
  };
}

function remedyFor({ offset }: ClientSnapshot, { ptpTimescale, currentUtcOffset }: TimeProperties): string {
  const seconds = offset?.seconds ?? 0;
  if (Math.abs(Math.abs(seconds) - currentUtcOffset) < UTC_OFFSET_TOLERANCE_SECONDS) {
    const expectsTai = !ptpTimescale && seconds < 0;
    const change = expectsTai ? 'Set ptpTimescale 1 on the grandmaster' : "Check the client's timescale setting";
    return `That is the difference between TAI and UTC. ${change}.`;
  }
  const caveat =
    offset?.method === 'peer_delay'
      ? ' Some gPTP stacks answer from a clock that they never set; for those, set measure_clients off.'
      : '';
  return `Check that it steers its clock by PTP. If it steps only once, restart it.${caveat}`;
}

function off({ port, node }: PortCase): Finding | undefined {
  const clients = port.clients.filter(({ isOff }) => isOff).sort((a, b) => b.expectedAs.length - a.expectedAs.length);
  const [first] = clients;
  if (!first) return undefined;
  const texts = clients.map((client) => `${nameOf(client)} is off by ${describeOffset(clientStatus(client))}`);
  return {
    code: 'client_offset',
    alarm: first.expectedAs.length > 0,
    port: port.name,
    cause: `A client on ${port.name} is not in sync: ${listOf(texts)}.`,
    remedy: remedyFor(first, node.timeProperties),
  };
}

export function clientFindings(view: DaemonView, cases: readonly PortCase[]): Finding[] {
  return [missing(view, cases), ...cases.map(silent), ...cases.map(off)].filter(isFinding);
}
