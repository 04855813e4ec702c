import { formatSeconds } from '../../../text/format.ts';
import type { DaemonView } from '../view.ts';
import type { Finding } from './finding.ts';

const PRIORITY_ADVICE =
  "give PTP priority in the network's queues (see dscp_event), or limit the rate of bulk transfers";

/** Says which direction's packets wait in a queue, and whether the time can still be measured. */
export function congestion({ node: { parent, ports, state }, delays }: DaemonView): Finding | undefined {
  if (!parent || !delays) return undefined;
  const { down, up } = delays;
  if (!down.congested && !up.congested) return undefined;

  // That has a finding of its own, and is no queue.
  if (!up.congested && ports.some(({ beaconHold }) => beaconHold)) return undefined;

  const isPeerDelay = ports.some(({ name, delayMechanism }) => name === parent.portName && delayMechanism === 'P2P');
  const downPackets = `Syncs from ${parent.address}`;
  const upPackets = isPeerDelay ? 'Peer delay exchanges' : `Delay requests to ${parent.address}`;
  const late = (
    [
      [downPackets, down],
      [upPackets, up],
    ] as const
  )
    .filter(([, { congested }]) => congested)
    .map(([packets, { p90Seconds }]) => `${packets} are queued: a tenth take ${formatSeconds(p90Seconds)} or more.`)
    .join(' ');
  const notice = { alarm: false, port: parent.portName };

  // A peer delay exchange measures no offset, so it cannot stand in for the Syncs.
  if (down.congested && (up.congested || isPeerDelay)) {
    return {
      code: 'coasting',
      ...notice,
      cause: `${late} The clock coasts on its learned frequency, and its uncertainty grows.`,
      remedy: `It recovers when the queue empties. If this lasts, ${PRIORITY_ADVICE}.`,
    };
  }
  const other = down.congested ? 'The delay requests' : 'The Syncs';
  return {
    code: 'congested',
    ...notice,
    cause: state === 'locked' ? `${late} ${other} keep the time meanwhile.` : late,
    remedy: `A transfer usually causes this, and it passes. To avoid it, ${PRIORITY_ADVICE}.`,
  };
}
