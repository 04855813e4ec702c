// PTP that reaches a port's interface, but not the port.
import { isEventMessage, type MessageType } from '../../../protocol/wire/messages.ts';
import { reversePathRemedy } from '../../../transport/interfaces/reverse-path.ts';
import type { Sighting } from '../../../transport/transport.ts';
import type { Finding } from './finding.ts';
import { announceTimeoutSeconds, type PortCase, RECENT_SECONDS, trafficName } from './port-case.ts';

const REQUESTS: readonly MessageType[] = ['Delay_Req', 'Pdelay_Req', 'Signaling'];
/** Long enough for the port's own counters to have caught up. */
const SETTLE_SECONDS = 3;
/** Each sender costs a route lookup in the kernel, for every diagnosis. */
const MAX_SENDERS_CHECKED = 4;
const MAX_MEMBERS_NAMED = 8;
const LINK_LOCAL_GROUP = /^01:80:c2:00:00:0/;

export function recentSightings(portCase: PortCase): Sighting[] {
  const windowSeconds = Math.max(announceTimeoutSeconds(portCase), SETTLE_SECONDS);
  return (portCase.transport.sightings ?? []).filter(({ ageSeconds }) => ageSeconds < windowSeconds);
}

function recent(portCase: PortCase, types: readonly MessageType[]): Sighting[] {
  return recentSightings(portCase).filter(({ type }) => types.includes(type));
}

/** The sightings that the port's own sockets should also have received. */
function meantForPort(portCase: PortCase, types: readonly MessageType[]): Sighting[] {
  return recent(portCase, types).filter(
    ({ transport, vlanId, domainNumber }) =>
      transport === portCase.sockets.network_transport &&
      vlanId === undefined &&
      domainNumber === portCase.node.domainNumber,
  );
}

function reversePath({ port }: PortCase, sightings: readonly Sighting[]): Finding | undefined {
  const sighting = sightings.slice(-MAX_SENDERS_CHECKED).find((each) => each.failsReversePath());
  if (!sighting) return undefined;
  return {
    code: 'rp_filter',
    alarm: true,
    port: port.name,
    cause: `${sighting.type} from ${sighting.from} reaches ${port.name}, but rp_filter drops it: no route leads back there through ${port.name}.`,
    remedy: reversePathRemedy(port.name, sighting.from),
  };
}

/** For a port that has no master. */
export function masterOutOfReach(portCase: PortCase): Finding | undefined {
  const { port, sockets, node } = portCase;
  const reachable = meantForPort(portCase, ['Announce']);
  if (reachable.length > 0) return reversePath(portCase, reachable);
  const heard = recent(portCase, ['Announce']);
  const elsewhere = heard.filter(
    ({ vlanId, transport }) => vlanId !== undefined || transport !== sockets.network_transport,
  );
  const sighting = elsewhere.find(({ domainNumber }) => domainNumber === node.domainNumber) ?? elsewhere[0];
  if (!sighting) return reversePath(portCase, heard);
  const { from, vlanId, transport } = sighting;
  if (vlanId === undefined) {
    return {
      code: 'other_transport',
      alarm: true,
      port: port.name,
      cause: `${port.name} uses ${sockets.network_transport}, but the master at ${from} uses ${transport}.`,
      remedy: `Set network_transport ${transport}.`,
    };
  }
  return {
    code: 'other_vlan',
    alarm: true,
    port: port.name,
    cause: `The messages of the master at ${from} (${transport}) reach ${port.name} tagged for VLAN ${vlanId}.`,
    remedy: `Name that VLAN's device as the port. To make one, run "ip link add link ${port.name} name vlan${vlanId} up type vlan id ${vlanId}".`,
  };
}

/** For a port that serves. */
export function requestsOutOfReach(portCase: PortCase): Finding | undefined {
  const { port, history } = portCase;
  if (port.state !== 'MASTER') return undefined;
  const sightings = meantForPort(portCase, REQUESTS);
  const isLost = ({ type, firstAgeSeconds }: Sighting): boolean =>
    firstAgeSeconds > SETTLE_SECONDS &&
    [history.secondsSince(port.name, type), ...Object.values(port.dropAgeSeconds)].every(
      (ageSeconds) => ageSeconds > announceTimeoutSeconds(portCase) + SETTLE_SECONDS,
    );
  const lost = sightings.find(isLost);
  return (
    reversePath(portCase, sightings) ??
    (lost && {
      code: 'requests_blocked',
      alarm: true,
      port: port.name,
      cause: `${lost.type} from ${lost.from} reaches ${port.name}, but not this daemon, so that client gets no answer.`,
      remedy: firewallAdvice(portCase, lost.type),
    })
  );
}

/** A bridge hands the frames of a link-local group, which peer delay uses under L2, only to the port that they came by. */
export function bridgeDevice(portCase: PortCase): Finding | undefined {
  const { port, sockets, transport, history } = portCase;
  const usesLinkLocal =
    sockets.network_transport === 'L2' && port.delayMechanism === 'P2P' && LINK_LOCAL_GROUP.test(sockets.p2p_dst_mac);
  const isHeard = (type: MessageType): boolean => history.secondsSince(port.name, type) < RECENT_SECONDS;
  if (!usesLinkLocal || isHeard('Pdelay_Req') || isHeard('Pdelay_Resp')) return undefined;
  const members = transport.bridgeMembers?.() ?? [];
  if (members.length === 0) return undefined;
  const named = members.slice(0, MAX_MEMBERS_NAMED).join(' or ');
  return {
    code: 'bridge_device',
    alarm: history.secondsUp(port.name) > SETTLE_SECONDS,
    port: port.name,
    cause: `${port.name} is a bridge, and the kernel hands gPTP and peer delay frames only to the bridge's port.`,
    remedy: `Name the port that leads to the device, ${named}, instead of ${port.name}. It can stay in the bridge.`,
  };
}

/** Says whose firewall can be to blame for a missing message, as far as the tap tells. */
export function firewallAdvice(portCase: PortCase, type: MessageType, ...kinds: ('event' | 'general')[]): string {
  const traffic =
    kinds.length > 0
      ? trafficName(portCase, ...kinds)
      : trafficName(portCase, isEventMessage(type) ? 'event' : 'general');
  if (portCase.transport.sightings === undefined) return `Check that no firewall drops ${traffic}.`;
  return meantForPort(portCase, [type]).length > 0
    ? `It reaches the interface, so let ${traffic} in through this host's firewall.`
    : `None reaches the interface, so check that nothing on the sender or on the way drops ${traffic}.`;
}
