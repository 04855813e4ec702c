// Which message is missing from the exchange with the master that a port follows.
import type { MessageType } from '../../../protocol/wire/messages.ts';
import type { Finding } from './finding.ts';
import { type PortCase, trafficName } from './port-case.ts';

const MIN_PATIENCE_SECONDS = 3;
/** Requests go at random intervals, and a few lost packets are no fault, least of all while the lock holds. */
const PATIENCE_INTERVALS = { locked: 30, otherwise: 5 };

function patienceSeconds({ node }: PortCase, intervalSeconds: number): number {
  const intervals = PATIENCE_INTERVALS[node.state === 'locked' ? 'locked' : 'otherwise'];
  return Math.max(MIN_PATIENCE_SECONDS, intervals * intervalSeconds);
}

function waitedSeconds({ port, history }: PortCase, type: MessageType): number {
  return port.masterMessageAgeSeconds[type] ?? history.secondsWithMaster();
}

function noSync(portCase: PortCase, master: string): Finding | undefined {
  const { port, settings } = portCase;
  // A master that has stopped altogether is about to be given up, and no firewall is to blame.
  const announceLimitSeconds = waitedSeconds(portCase, 'Sync') / 2 + 2 ** settings.logAnnounceInterval;
  if (waitedSeconds(portCase, 'Announce') > announceLimitSeconds) return undefined;
  return {
    code: 'no_sync',
    alarm: true,
    port: port.name,
    cause: `Announce arrives from ${master} on ${port.name}, but no Sync.`,
    remedy: `Let ${trafficName(portCase, 'event')} through the firewalls of both hosts and of whatever lies between.`,
  };
}

function noFollowUp(portCase: PortCase, master: string): Finding | undefined {
  const { port, node } = portCase;
  // A one-step master sends no Follow_Up, but then its Syncs are measured.
  const unmeasuredSeconds = Math.min(waitedSeconds(portCase, 'Follow_Up'), node.sampleAgeSeconds ?? Infinity);
  const limitSeconds = waitedSeconds(portCase, 'Sync') + patienceSeconds(portCase, port.syncIntervalSeconds);
  if (unmeasuredSeconds <= limitSeconds) return undefined;
  return {
    code: 'no_follow_up',
    alarm: true,
    port: port.name,
    cause: `Sync arrives from ${master} on ${port.name}, but not the Follow_Up that carries its time.`,
    remedy: "Read the master's log: most likely it gets no transmit timestamps from its network driver.",
  };
}

function noDelayResponse(portCase: PortCase, master: string): Finding | undefined {
  const { port } = portCase;
  const [request, response] =
    port.delayMechanism === 'E2E' ? (['Delay_Req', 'Delay_Resp'] as const) : (['Pdelay_Req', 'Pdelay_Resp'] as const);
  const limitSeconds = waitedSeconds(portCase, 'Sync') + patienceSeconds(portCase, port.delayRequestIntervalSeconds);
  if (waitedSeconds(portCase, response) <= limitSeconds) return undefined;
  return {
    code: 'no_delay_response',
    alarm: true,
    port: port.name,
    cause: `Sync arrives from ${master} on ${port.name}, but our ${request} gets no ${response}.`,
    remedy: `Let ${trafficName(portCase, 'event')} out of this host's firewall and in through the master's, and check that the master uses delay_mechanism ${port.delayMechanism}.`,
  };
}

export function missingMessage(portCase: PortCase): Finding | undefined {
  const { port, node } = portCase;
  if (node.parent?.portName !== port.name) return undefined;
  const limitSeconds = patienceSeconds(portCase, port.syncIntervalSeconds);
  // Around a leap second it is this node that sets the messages aside.
  if ((port.dropAgeSeconds.stale_timestamp ?? Infinity) < limitSeconds) return undefined;
  const master = node.parent.address;
  if (waitedSeconds(portCase, 'Sync') > limitSeconds) return noSync(portCase, master);
  return noFollowUp(portCase, master) ?? noDelayResponse(portCase, master);
}
