// Why a gPTP or automotive port carries no time.
import type { Incapability } from '../../../protocol/gptp/as-capable.ts';
import { checksLink, DEFAULT_GPTP_SETTINGS } from '../../../protocol/gptp/settings.ts';
import { formatSeconds } from '../../../text/format.ts';
import type { Finding } from './finding.ts';
import { hears, isOverdue, lacksMaster } from './no-master.ts';
import type { PortCase } from './port-case.ts';

type Explanation = Pick<Finding, 'cause' | 'remedy'>;

const LOOSE_THRESHOLD = `neighborPropDelayThresh ${DEFAULT_GPTP_SETTINGS.neighborPropDelayThresh}`;

function explain(incapability: Incapability, { port, settings, thresholdPlace }: PortCase): Explanation {
  const delay = `its peer delay of ${Math.round((port.peerDelaySeconds ?? 0) * 1e9)} ns`;
  switch (incapability) {
    case 'no_response':
      return {
        cause: 'no neighbour answers its Pdelay_Req',
        remedy: `Turn gPTP on in the device, and connect it directly or through a gPTP switch: others drop these frames. "kptpd scan -i ${port.name}" shows what arrives.`,
      };
    case 'several_peers':
      return {
        cause: 'several neighbours answer its Pdelay_Req, so the switch between them does not speak gPTP',
        remedy: 'Give each device a port of its own, or use a gPTP switch. To go on regardless, set asCapable true.',
      };
    case 'delay_above_threshold': {
      const line = `neighborPropDelayThresh ${settings.neighborPropDelayThresh}`;
      const isLoose = settings.neighborPropDelayThresh >= DEFAULT_GPTP_SETTINGS.neighborPropDelayThresh;
      return {
        cause: `${delay} is above ${line}`,
        remedy: isLoose
          ? `No cable takes ${formatSeconds(port.peerDelaySeconds ?? 0)}. Look for a queue or a tunnel on the link, or set asCapable true.`
          : `Software timestamps add to the delay. Change ${thresholdPlace ?? 'that option'} to "${LOOSE_THRESHOLD}", and do the same on the neighbour.`,
      };
    }
    case 'delay_below_minimum':
      return {
        cause: `${delay} is below min_neighbor_prop_delay ${settings.min_neighbor_prop_delay}`,
        remedy: 'Check ingressLatency and egressLatency at both ends, or lower min_neighbor_prop_delay.',
      };
  }
}

export function notAsCapable(portCase: PortCase): Finding | undefined {
  const { port, settings, history } = portCase;
  if (port.incapability === undefined) return undefined;
  const { cause, remedy } = explain(port.incapability, portCase);
  const timeoutSeconds = (settings.allowedLostResponses + 1) * port.delayRequestIntervalSeconds;
  return {
    code: 'not_as_capable',
    alarm: port.incapability !== 'no_response' || history.secondsUp(port.name) > timeoutSeconds,
    port: port.name,
    cause: `${port.name} is not asCapable, and carries no time: ${cause}.`,
    remedy,
  };
}

/** The neighbour answers our Pdelay_Req, so it is neither a cable nor a firewall that keeps its time away. */
export function silentNeighbor(portCase: PortCase): Finding | undefined {
  const { port, settings } = portCase;
  const isAnswered = (port.exchangeAgeSeconds.delay ?? Infinity) < 2 * port.delayRequestIntervalSeconds;
  if (!settings.follow_up_info || !isAnswered || !lacksMaster(portCase) || hears(portCase, 'Announce', 'Sync')) {
    return undefined;
  }
  const threshold = checksLink(settings)
    ? ` If it is, set "${LOOSE_THRESHOLD}" there: software timestamps here lengthen the delay that it measures.`
    : '';
  return {
    code: 'nothing_heard',
    alarm: isOverdue(portCase),
    port: port.name,
    cause: `The neighbour on ${port.name} answers Pdelay_Req, but sends no time.`,
    remedy: `Check that it is meant to be a master.${threshold}`,
  };
}

export function unannouncedMaster({ port, node }: PortCase): Finding | undefined {
  if (!port.isMasterUnannounced) return undefined;
  const [taken, other, value] = node.timeProperties.ptpTimescale ? ['TAI', 'UTC', 0] : ['UTC', 'TAI', 1];
  return {
    code: 'unannounced_master',
    alarm: false,
    port: port.name,
    cause: `The master on ${port.name} sends no Announce, so its quality and leap seconds are unknown, and its time is taken as ${taken}.`,
    remedy: `That is how the automotive profile works. If the master sends ${other}, set ptpTimescale ${value}.`,
  };
}
