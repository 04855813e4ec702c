import { beaconHold } from './beacon-hold.ts';
import { dropFindings } from './drops.ts';
import { missingMessage } from './exchange.ts';
import { type Finding, isFinding } from './finding.ts';
import { notAsCapable, silentNeighbor, unannouncedMaster } from './gptp.ts';
import { bridgeDevice, requestsOutOfReach } from './interface.ts';
import { missingMaster } from './no-master.ts';
import { type PortCase, RECENT_SECONDS, trafficName } from './port-case.ts';
import { stranger } from './strangers.ts';

/** Long enough to span the gaps between a port's own messages, short enough to clear soon. */
const SEND_FAILURE_SECONDS = 5;

function sendFailing(portCase: PortCase): Finding | undefined {
  const { port, history } = portCase;
  if (history.secondsSince(port.name, 'send_failed') > SEND_FAILURE_SECONDS) return undefined;
  return {
    code: 'send_failing',
    alarm: true,
    port: port.name,
    cause: `The kernel refuses to send packets on ${port.name}.`,
    remedy: `Let ${trafficName(portCase, 'event', 'general')} out through this host's firewall, and check the route to each unicast peer.`,
  };
}

function passive({ port, node }: PortCase): Finding | undefined {
  // With a master on another port, PASSIVE only breaks a loop.
  if (port.state !== 'PASSIVE' || node.parent) return undefined;
  return {
    code: 'passive',
    alarm: false,
    port: port.name,
    cause: `${port.name} hears a better grandmaster and stands by: a clock whose clockClass is below 128 never follows.`,
    remedy: 'That is right for a backup with its own time source. To follow instead, leave clockClass at 248.',
  };
}

function assumedDelay({ port, settings }: PortCase): Finding | undefined {
  if (!port.isDelayAssumed) return undefined;
  return {
    code: 'assumed_delay',
    alarm: false,
    port: port.name,
    cause: `The delay on ${port.name} is not measured. The offset and the error bound rest on initial_delay ${settings.initial_delay}.`,
    remedy: 'To measure it, set inhibit_delay_req 0, and have the master answer delay requests.',
  };
}

function otherDaemon({ port, transport }: PortCase): Finding | undefined {
  if (transport.otherDaemon === undefined) return undefined;
  return {
    code: 'other_daemon',
    alarm: false,
    port: port.name,
    cause: `Another PTP program runs on ${port.name}: ${transport.otherDaemon}. It may steer the same clock, or take unicast that is meant for kptpd.`,
    remedy: 'Stop it, unless it only listens or serves another domain. "sudo ss -p -u -0 -a" lists the sockets.',
  };
}

function overload({ port, history }: PortCase): Finding | undefined {
  if (history.secondsSince(port.name, 'overload') > RECENT_SECONDS) return undefined;
  return {
    code: 'overload',
    alarm: false,
    port: port.name,
    cause: `More packets arrive on ${port.name} than can be handled, and some are dropped.`,
    remedy: 'Find the sender with tshark. If the load is real, raise logMinDelayReqInterval or add a boundary clock.',
  };
}

function userSpaceTimestamps({ port, transport }: PortCase): Finding | undefined {
  if (transport.receiveStamps === 'kernel' && transport.transmitStamps !== 'user') return undefined;
  const hasAddon = transport.receiveStamps === 'kernel';
  return {
    code: 'user_space_stamps',
    alarm: false,
    port: port.name,
    cause: `${hasAddon ? 'Outgoing packets' : 'Packets'} on ${port.name} are timestamped in user space, which is less exact than in the kernel.`,
    remedy: hasAddon
      ? `Use an interface for which "ethtool -T" lists software-transmit.`
      : 'Install a package of kptpd built for this machine, so that its native addon loads.',
  };
}

/** Only the first that applies is reported, because the later ones would be its effects. */
function obstacle(portCase: PortCase): Finding | undefined {
  return (
    requestsOutOfReach(portCase) ?? silentNeighbor(portCase) ?? missingMaster(portCase) ?? missingMessage(portCase)
  );
}

export function portFindings(portCase: PortCase): Finding[] {
  const { port, transport } = portCase;
  if (transport.fault) {
    const { kind, remedy } = transport.fault;
    // A cause may start with an interface's name, which must keep its case.
    const cause = `Port ${port.name} is out of service: ${transport.fault.cause}.`;
    return [{ code: kind === 'port-taken' ? 'port_taken' : 'link_down', alarm: true, port: port.name, cause, remedy }];
  }
  const profileFault = bridgeDevice(portCase) ?? stranger(portCase) ?? notAsCapable(portCase);
  const drops = dropFindings(portCase).filter(({ code }) => code !== profileFault?.code);
  const isUnexplained = profileFault === undefined && !drops.some((finding) => finding.alarm);
  return [
    ...drops,
    profileFault,
    sendFailing(portCase),
    isUnexplained ? obstacle(portCase) : undefined,
    unannouncedMaster(portCase),
    assumedDelay(portCase),
    beaconHold(portCase),
    passive(portCase),
    otherDaemon(portCase),
    overload(portCase),
    userSpaceTimestamps(portCase),
  ].filter(isFinding);
}
