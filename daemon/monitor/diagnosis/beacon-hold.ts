import { formatSeconds } from '../../../text/format.ts';
import type { Finding } from './finding.ts';
import type { PortCase } from './port-case.ts';

export function beaconHold({ port, node }: PortCase): Finding | undefined {
  if (port.beaconHold === undefined) return undefined;
  // The answer to a primed request comes by unicast, while the station is still awake.
  if (node.sources.some(({ method, standing }) => method === 'primed' && standing === 'chosen')) return undefined;
  const { periodSeconds, multicast } = port.beaconHold;
  const awake = `"sudo iw dev ${port.name} set power_save off"`;
  return {
    code: 'beacon_hold',
    alarm: false,
    port: port.name,
    cause: `Syncs reach ${port.name} only at beacons, every ${formatSeconds(periodSeconds)}: a Wi-Fi access point holds ${multicast ? 'multicast while any station saves power' : 'them while this station saves power'}.`,
    remedy: multicast
      ? `Run kptpd on the master too, or get Syncs by unicast: unicast_listen 1 there, and a unicast_master_table here. Also run ${awake}.`
      : `Run ${awake}.`,
  };
}
