// Why a port that looks for a master has none.
import { followsUnannounced } from '../../../protocol/gptp/settings.ts';
import type { Address } from '../../../protocol/link.ts';
import type { MessageType } from '../../../protocol/wire/messages.ts';
import { formatAge } from '../../../text/format.ts';
import type { Finding } from './finding.ts';
import { firewallAdvice, masterOutOfReach } from './interface.ts';
import { announceTimeoutSeconds, type PortCase, RECENT_SECONDS, trafficName } from './port-case.ts';

function heardWithin({ port, history }: PortCase, seconds: number, ...types: MessageType[]): boolean {
  return types.some((type) => history.secondsSince(port.name, type) < seconds);
}

/** A master port with clients has won the election, so it is no fault that it hears no master. */
function hasFollowers(portCase: PortCase): boolean {
  const asked = heardWithin(portCase, RECENT_SECONDS, 'Delay_Req', 'Pdelay_Req') || portCase.port.grantCount > 0;
  return portCase.port.state === 'MASTER' && asked;
}

export function lacksMaster(portCase: PortCase): boolean {
  return portCase.seeksMaster && !hasFollowers(portCase);
}

/** The port is there to serve, has had the time to gain clients, and has none. */
export function servesNobody(portCase: PortCase): boolean {
  const { port, seeksMaster, history } = portCase;
  const serves = !seeksMaster && (port.state === 'MASTER' || port.incapability === 'no_response');
  const hasWaited = history.secondsUp(port.name) > 2 * announceTimeoutSeconds(portCase);
  return serves && hasWaited && !port.clients.some(({ isPresent }) => isPresent);
}

export function hears(portCase: PortCase, ...types: MessageType[]): boolean {
  return heardWithin(portCase, announceTimeoutSeconds(portCase), ...types);
}

/** A port that has just come up has had no chance to hear a master yet. */
export function isOverdue(portCase: PortCase): boolean {
  const { port, node, history } = portCase;
  return node.state === 'grandmaster' || history.secondsListening(port.name) > announceTimeoutSeconds(portCase);
}

function expectedMessage({ settings }: PortCase): MessageType {
  return followsUnannounced(settings) ? 'Sync' : 'Announce';
}

function nothingHeard(portCase: PortCase): Finding {
  const { port, settings, sockets, history } = portCase;
  const silentSeconds = Math.min(
    history.secondsUp(port.name),
    history.secondsSince(port.name, expectedMessage(portCase)),
  );
  const peers = settings.unicast_peers;
  const firewall = firewallAdvice(portCase, expectedMessage(portCase), 'event', 'general');
  return {
    code: 'nothing_heard',
    alarm: isOverdue(portCase),
    port: port.name,
    cause: `No master has been heard on ${port.name} (${sockets.network_transport}) for ${formatAge(silentSeconds)}.`,
    remedy:
      peers.length > 0
        ? `Check that a master runs at ${peers.join(' or ')}, and that it serves this host by unicast. ${firewall}`
        : `Check that a master runs on this network, and that the switch forwards multicast. ${firewall} "kptpd scan -i ${port.name}" shows what arrives.`,
  };
}

/** A master that does not offer unicast ignores the request, so this looks the same as one that is not there. */
function noGrant(portCase: PortCase, masters: readonly Address[]): Finding {
  const { port } = portCase;
  if (hears(portCase, 'Signaling')) {
    return {
      code: 'no_announce',
      alarm: isOverdue(portCase),
      port: port.name,
      cause: `${port.name} gets answers to its requests for unicast service, but no Announce from ${masters.join(' or ')}.`,
      remedy: "Check that the master's port is in the state MASTER, and that it sends from the address in the table.",
    };
  }
  return {
    code: 'no_grant',
    alarm: isOverdue(portCase),
    port: port.name,
    cause: `${port.name} asks ${masters.join(' and ')} for unicast service, and gets none.`,
    remedy: `Check that a master runs there with unicast_listen 1, and that no firewall drops ${trafficName(portCase, 'general')}.`,
  };
}

function repeatedAnnounce(portCase: PortCase): Finding | undefined {
  const { port, history } = portCase;
  if (port.qualifiedMasterCount > 0 || !isOverdue(portCase)) return undefined;
  return {
    code: 'no_announce',
    alarm: true,
    port: port.name,
    cause: `Each Announce from ${history.lastDropSender(port.name, 'duplicate') ?? 'the master'} on ${port.name} repeats the sequence number of the last, so it counts as one.`,
    remedy: `That is a fault in the master. "tshark -i ${port.name} -V -Y ptp" shows it.`,
  };
}

/** Why the port has no master, when no dropped packet explains it. */
export function missingMaster(portCase: PortCase): Finding | undefined {
  const { port, settings } = portCase;
  if (!lacksMaster(portCase)) return undefined;
  if (hears(portCase, 'Announce') && (port.dropAgeSeconds.duplicate ?? Infinity) < announceTimeoutSeconds(portCase)) {
    return repeatedAnnounce(portCase);
  }
  if (port.foreignMasterCount > 0) return undefined;
  const outOfReach = hears(portCase, 'Announce') ? undefined : masterOutOfReach(portCase);
  if (outOfReach) return { ...outOfReach, alarm: isOverdue(portCase) };
  if (settings.unicastMasters) return noGrant(portCase, settings.unicastMasters.addresses);
  if (hears(portCase, 'Announce')) return undefined;
  // The last Sync of a master that has stopped is about as old as its last Announce.
  const stillSyncs = heardWithin(portCase, announceTimeoutSeconds(portCase) / 2, 'Sync');
  if (stillSyncs && followsUnannounced(settings)) return undefined;
  if (!stillSyncs || !isOverdue(portCase)) return nothingHeard(portCase);
  // A master that has just come within reach is mostly heard by its Syncs first.
  if (portCase.history.secondsHeard(port.name, 'Sync') < announceTimeoutSeconds(portCase)) return undefined;
  return {
    code: 'no_announce',
    alarm: true,
    port: port.name,
    cause: `Sync messages arrive on ${port.name}, but no Announce, without which a master cannot be chosen.`,
    remedy: `Check that the master sends Announce. ${firewallAdvice(portCase, 'Announce')} If it is not meant to, as in the automotive profile, set BMCA noop, ignore_source_id 1 and clientOnly 1.`,
  };
}
