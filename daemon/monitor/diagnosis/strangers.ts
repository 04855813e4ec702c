// A port that nobody uses, on a wire where a device speaks PTP in another way.
import { GPTP_TRANSPORT_SPECIFIC } from '../../../protocol/gptp/settings.ts';
import type { Sighting } from '../../../transport/transport.ts';
import { type HeardDevice, isMaster, profileOf, sent } from '../../config/heard-profile.ts';
import type { Finding } from './finding.ts';
import { recentSightings } from './interface.ts';
import { hears, lacksMaster, servesNobody } from './no-master.ts';
import { announceTimeoutSeconds, type PortCase } from './port-case.ts';

interface Stranger extends HeardDevice, Pick<Sighting, 'from' | 'vlanId'> {}

interface Mismatch extends Pick<Finding, 'code' | 'remedy'> {
  /** Completes "and this port ...". */
  readonly ours: string;
}

function devicesOf(sightings: readonly Sighting[]): Stranger[] {
  const devices = new Map<string, Stranger>();
  for (const sighting of sightings) {
    const { from, transport, vlanId, domainNumber, transportSpecific, type, statesInterval } = sighting;
    const key = [from, transport, vlanId, domainNumber, transportSpecific].join();
    const known = devices.get(key);
    devices.set(key, {
      ...sighting,
      messages: { ...known?.messages, [type]: 1 },
      statesPdelayInterval: type === 'Pdelay_Req' ? statesInterval : (known?.statesPdelayInterval ?? null),
    });
  }
  return [...devices.values()];
}

function otherProfile({ settings, sockets }: PortCase, device: Stranger): Mismatch | undefined {
  const speaksGptp = settings.transportSpecific === GPTP_TRANSPORT_SPECIFIC;
  const isUnderstood = settings.ignore_transport_specific && device.transport === sockets.network_transport;
  if (isUnderstood || speaksGptp === (device.transportSpecific === GPTP_TRANSPORT_SPECIFIC)) return undefined;
  const profile = profileOf(device);
  const transport = device.transport === 'UDPv4' ? '' : `, with network_transport ${device.transport}`;
  return {
    code: 'other_transport_specific',
    ours: speaksGptp ? 'speaks gPTP or the automotive profile' : 'speaks the default profile',
    remedy: `Set profile ${profile}${profile === 'default' ? transport : ''}, or change the device.`,
  };
}

/** A port that looks for a master has findings of its own for these. */
function otherWay({ port, node, sockets }: PortCase, device: Stranger): Mismatch | undefined {
  const { vlanId, transport, domainNumber } = device;
  if (vlanId !== undefined) {
    return { code: 'other_vlan', ours: 'takes no tagged frames', remedy: "Name that VLAN's device as the port." };
  }
  if (transport !== sockets.network_transport) {
    const remedy = `Set network_transport ${transport}.`;
    return { code: 'other_transport', ours: `uses ${sockets.network_transport}`, remedy };
  }
  if (domainNumber !== node.domainNumber) {
    const remedy = `Set domainNumber ${domainNumber}, or change the device.`;
    return { code: 'other_domains', ours: `is in domain ${node.domainNumber}`, remedy };
  }
  const [request, theirs] =
    port.delayMechanism === 'E2E' ? (['Pdelay_Req', 'P2P'] as const) : (['Delay_Req', 'E2E'] as const);
  if (!sent(device, request)) return undefined;
  const ours = `does not answer its ${request}`;
  return { code: 'delay_mechanism_mismatch', ours, remedy: `Set delay_mechanism ${theirs}, or change the device.` };
}

function describe(device: Stranger): string {
  const { transport, domainNumber, vlanId } = device;
  const way = `over ${transport} in domain ${domainNumber}${vlanId === undefined ? '' : ` and VLAN ${vlanId}`}`;
  return `seems to be a ${isMaster(device) ? 'master' : 'client'} of the ${profileOf(device)} profile, ${way}`;
}

/** Devices that answer each other have a network of their own, and miss nothing of ours. */
function isServed(device: Stranger, devices: readonly Stranger[]): boolean {
  return devices.some(
    (other) =>
      other.transport === device.transport &&
      other.domainNumber === device.domainNumber &&
      other.vlanId === device.vlanId &&
      sent(other, 'Delay_Resp', 'Pdelay_Resp'),
  );
}

export function stranger(portCase: PortCase): Finding | undefined {
  const { port } = portCase;
  const seeks = lacksMaster(portCase) && !hears(portCase, 'Announce', 'Sync');
  const serves = servesNobody(portCase);
  const hasGptpNeighbor = port.incapability !== undefined && port.incapability !== 'no_response';
  if (!(seeks || serves) || hasGptpNeighbor) return undefined;

  const devices = devicesOf(recentSightings(portCase));
  const [found] = devices.flatMap((device) => {
    if (serves && isServed(device, devices)) return [];
    const mismatch = otherProfile(portCase, device) ?? (serves ? otherWay(portCase, device) : undefined);
    return mismatch ? { device, ...mismatch } : [];
  });
  if (!found) return undefined;
  const { device, code, ours, remedy } = found;
  return {
    code,
    alarm: serves || portCase.history.secondsUp(port.name) > announceTimeoutSeconds(portCase),
    port: port.name,
    cause: `${device.from} on ${port.name} ${describe(device)}, and this port ${ours}.${serves ? ' The port has no client.' : ''}`,
    remedy: `${remedy} "kptpd scan -i ${port.name}" prints the whole command.`,
  };
}
