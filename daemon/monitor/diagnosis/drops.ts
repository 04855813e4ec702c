import { DROP_RULES, type DropRule } from './drop-rules.ts';
import type { Finding } from './finding.ts';
import { recentSightings } from './interface.ts';
import { hears, isOverdue, lacksMaster, servesNobody } from './no-master.ts';
import { announceTimeoutSeconds, type PortCase, RECENT_SECONDS } from './port-case.ts';

function hearsOtherPtp(portCase: PortCase): boolean {
  const { other_domain, other_transport_specific } = portCase.port.dropAgeSeconds;
  const isDropped = Math.min(other_domain ?? Infinity, other_transport_specific ?? Infinity) < RECENT_SECONDS;
  return isDropped || recentSightings(portCase).some(({ type }) => type === 'Announce');
}

function severity(effect: DropRule['effect'], portCase: PortCase): 'alarm' | 'notice' | undefined {
  const { port, node } = portCase;
  const isLocking = node.parent?.portName === port.name && node.state !== 'locked';
  switch (effect) {
    case 'hidesMaster':
      return lacksMaster(portCase) ? 'alarm' : 'notice';
    case 'routine':
    case 'lastResort':
      if (!lacksMaster(portCase) || hears(portCase, 'Announce', 'Sync')) return undefined;
      return isOverdue(portCase) ? 'alarm' : 'notice';
    case 'blocksLock':
      return lacksMaster(portCase) || isLocking ? 'alarm' : 'notice';
    case 'blocksMeasuring':
      return isLocking ? 'alarm' : 'notice';
    case 'minor':
      return 'notice';
  }
}

/** What the packets that a port has lately dropped reveal. */
export function dropFindings(portCase: PortCase): Finding[] {
  const { port, history } = portCase;
  const windowSeconds = Math.max(RECENT_SECONDS, announceTimeoutSeconds(portCase));
  return DROP_RULES.flatMap(({ code, reasons, effect, turnsClientAway, explain }) => {
    const reason = reasons.find((each) => (port.dropAgeSeconds[each] ?? Infinity) < windowSeconds);
    const level = reason && (turnsClientAway && servesNobody(portCase) ? 'alarm' : severity(effect, portCase));
    if (!reason || !level || (effect === 'lastResort' && hearsOtherPtp(portCase))) return [];
    const sender = history.lastDropSender(port.name, reason) ?? 'a peer';
    return { code, alarm: level === 'alarm', port: port.name, ...explain(portCase, sender) };
  });
}
