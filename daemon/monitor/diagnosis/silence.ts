import type { MessageType } from '../../../protocol/wire/messages.ts';
import { formatAge } from '../format.ts';
import type { Finding } from './finding.ts';
import { announceTimeoutSeconds, type PortCase, RECENT_SECONDS, trafficName } from './port-case.ts';

/** Requests come at random intervals, and a few lost packets are no fault. */
const PATIENCE_INTERVALS = 6;
const MIN_PATIENCE_SECONDS = 4;

function patienceSeconds(logInterval: number): number {
  return Math.max(MIN_PATIENCE_SECONDS, PATIENCE_INTERVALS * 2 ** logInterval);
}

function heardWithin({ port, history }: PortCase, seconds: number, ...types: MessageType[]): boolean {
  return types.some((type) => history.secondsSince(port.name, type) < seconds);
}

/** A grandmaster that others follow on this port has won an election there, and misses nobody. */
export function hasFollowers(portCase: PortCase): boolean {
  const asked = heardWithin(portCase, RECENT_SECONDS, 'Delay_Req', 'Pdelay_Req') || portCase.port.grantCount > 0;
  return portCase.node.state === 'grandmaster' && asked;
}

function nothingHeard(portCase: PortCase, alarm: boolean): Finding {
  const { port, settings, sockets, history } = portCase;
  const silentSeconds = Math.min(history.secondsUp(port.name), history.secondsSince(port.name, 'Announce'));
  const peers = settings.unicastMasters?.addresses ?? settings.unicast_peers;
  const firewall = `no firewall drops ${trafficName(portCase, 'event', 'general')}`;
  return {
    code: 'nothing_heard',
    alarm,
    port: port.name,
    cause: `No master has been heard on ${port.name} (${sockets.network_transport}) for ${formatAge(silentSeconds)}.`,
    remedy:
      peers.length > 0
        ? `Check that a master runs at ${peers.join(' or ')}, that it serves this host by unicast, and that ${firewall}.`
        : `Check that a master runs on this network, that ${firewall}, and that the switch forwards multicast. "kptpd scan -i ${port.name}" shows what is on the wire.`,
  };
}

/** Why a port that looks for a master has found none, when no dropped packet explains it. */
export function missingMaster(portCase: PortCase): Finding {
  const { port, node, history } = portCase;
  const timeoutSeconds = announceTimeoutSeconds(portCase);
  const overdue = node.state !== 'unlocked' || history.secondsUp(port.name) > timeoutSeconds;
  if (!overdue || !heardWithin(portCase, timeoutSeconds / 2, 'Sync')) return nothingHeard(portCase, overdue);
  return {
    code: 'no_announce',
    alarm: true,
    port: port.name,
    cause: `Sync messages arrive on ${port.name}, but no Announce, without which a master cannot be chosen.`,
    remedy: `Let ${trafficName(portCase, 'general')} in through the firewall, and check that the master sends Announce.`,
  };
}

/** How long the master has owed us a message of this type. */
function waitedSeconds({ port, history }: PortCase, type: MessageType): number {
  return port.masterMessageAgeSeconds[type] ?? history.secondsWithMaster();
}

function missingSync(portCase: PortCase, master: string): Finding | undefined {
  const { port, node, settings, history } = portCase;
  const limitSeconds = patienceSeconds(settings.logSyncInterval);
  // The master sets the rate, and only the discipline knows it: while that holds the lock, Sync is on time.
  if (node.state === 'locked') return undefined;
  if (waitedSeconds(portCase, 'Sync') > limitSeconds) {
    return {
      code: 'no_sync',
      alarm: true,
      port: port.name,
      cause: `Announce arrives from ${master} on ${port.name}, but no Sync.`,
      remedy: `Let ${trafficName(portCase, 'event')} through the firewalls of both hosts and of whatever lies between.`,
    };
  }
  const unmeasuredSeconds = Math.min(node.sampleAgeSeconds ?? Number.POSITIVE_INFINITY, history.secondsWithMaster());
  if (unmeasuredSeconds <= limitSeconds || waitedSeconds(portCase, 'Follow_Up') <= limitSeconds) return undefined;
  return {
    code: 'no_follow_up',
    alarm: true,
    port: port.name,
    cause: `Sync arrives from ${master} on ${port.name}, but not the Follow_Up that carries its time.`,
    remedy: "Read the master's log: most likely it gets no transmit timestamps from its network driver.",
  };
}

function missingResponse(portCase: PortCase, master: string): Finding | undefined {
  const { port, settings } = portCase;
  const [request, response, logInterval] =
    port.delayMechanism === 'E2E'
      ? (['Delay_Req', 'Delay_Resp', settings.logMinDelayReqInterval] as const)
      : (['Pdelay_Req', 'Pdelay_Resp', settings.logMinPdelayReqInterval] as const);
  if (waitedSeconds(portCase, response) <= patienceSeconds(logInterval)) return undefined;
  return {
    code: 'no_delay_response',
    alarm: true,
    port: port.name,
    cause: `Sync arrives from ${master} on ${port.name}, but our ${request} gets no ${response}.`,
    remedy: `Let ${trafficName(portCase, 'event')} out of this host's firewall and in through the master's, and check that the master uses delay_mechanism ${port.delayMechanism}.`,
  };
}

/** The first message of the exchange that does not come from the master this port follows. */
export function missingMessage(portCase: PortCase): Finding | undefined {
  const { parent } = portCase.node;
  if (parent?.portName !== portCase.port.name) return undefined;
  // A master that has stopped altogether is about to be given up; no firewall is to blame.
  if (
    waitedSeconds(portCase, 'Announce') >
    waitedSeconds(portCase, 'Sync') / 2 + 2 ** portCase.settings.logAnnounceInterval
  )
    return undefined;
  return missingSync(portCase, parent.address) ?? missingResponse(portCase, parent.address);
}

export function hearsAnnounce(portCase: PortCase): boolean {
  return heardWithin(portCase, announceTimeoutSeconds(portCase), 'Announce');
}
