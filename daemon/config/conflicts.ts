import { isIP } from 'node:net';
import { distance } from 'fastest-levenshtein';
import type { UnicastMasterTable } from '../../protocol/settings.ts';
import type { Findings } from '../../text/findings.ts';
import { ADDRESS_KINDS, transportOf } from './addresses.ts';
import type { Choices, Scope } from './choices.ts';
import { feedTarget } from './daemon-settings.ts';

const PATH_OPTIONS = [
  'state_dir',
  'status_socket',
  'record',
  'chrony_socket',
  'uds_address',
  'uds_ro_address',
] as const;

/** Finds options that are each valid, but not together. */
export function checkGlobals({ global, ports }: Choices, findings: Findings): void {
  const { values, placeOf } = global;
  if (ports.size > 0 && [...ports.values()].every((port) => port.values.serverOnly)) checkServer(global, findings);
  for (const name of PATH_OPTIONS.filter((each) => /^["'~]/.test(values[each]))) {
    findings.notice(`${placeOf(name)}: ${name} is taken as it stands, with its quotes or its ~`);
  }
  if (values.leap61 && values.leap59) findings.fault(placeOf('leap59'), 'leap59 and leap61 exclude each other');
  const feedPlace = placeOf(values.ntpshm_segment === undefined ? 'chrony_socket' : 'ntpshm_segment');
  if (values.clock === 'virtual' && feedTarget(values) !== undefined) {
    findings.fault(feedPlace, 'feeding chrony needs clock system: chronyd keeps only that clock');
  }
  if (values.chrony_socket !== '' && values.ntpshm_segment !== undefined) {
    findings.fault(feedPlace, 'clock_servo ntpshm and chrony_socket exclude each other');
  }
  if (values.clock !== 'virtual' && (values.virtual_offset !== 0 || values.virtual_skew !== 0)) {
    findings.notice('virtual_offset and virtual_skew have no effect without clock virtual');
  }
}

function checkServer({ values, placeOf }: Scope, findings: Findings): void {
  const deadEnd = 'with every port serverOnly: this clock can neither take time nor serve it';
  if (values.clientOnly) findings.notice(`${placeOf('clientOnly')}: clientOnly, ${deadEnd}`);
  if (!values.gmCapable) findings.fault(placeOf('gmCapable'), `gmCapable 0, ${deadEnd}`);
}

export function checkPort(
  name: string,
  { values, placeOf }: Scope,
  masters: UnicastMasterTable | undefined,
  findings: Findings,
): void {
  const transport = values.network_transport;
  const requireFamily = (place: string, addresses: readonly (string | undefined)[]): void => {
    const mismatch = addresses.find((address) => address !== undefined && transportOf(address) !== transport);
    if (mismatch === undefined) return;
    findings.fault(place, `${mismatch} is not ${ADDRESS_KINDS[transport]}, which network_transport ${transport} needs`);
  };
  if (distance(name.toLowerCase(), 'global') <= 2) findings.notice(`[${name}] is taken for a port; is it [global]?`);
  if (isIP(name)) requireFamily(placeOf('network_transport'), [name]);
  requireFamily(placeOf('unicast_peers'), values.unicast_peers);
  if (masters) requireFamily(placeOf('unicast_master_table'), [...masters.addresses, masters.peerAddress]);

  if (values.unicast_master_table > 0 && !masters?.addresses.length) {
    const table = `[unicast_master_table] with table_id ${values.unicast_master_table}`;
    findings.fault(placeOf('unicast_master_table'), masters ? `the ${table} lists no master` : `there is no ${table}`);
  }
  if (values.multicast_loopback && transport === 'L2') {
    findings.notice(`${placeOf('multicast_loopback')}: multicast_loopback has no effect under network_transport L2`);
  }
  if (values.udp_event_port === values.udp_general_port) {
    findings.fault(placeOf('udp_event_port'), 'udp_event_port and udp_general_port must differ');
  }
}
