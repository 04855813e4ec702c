import { isMaster, sent } from '../../../daemon/config/heard-profile.ts';
import { formatCount, formatTable } from '../../../text/format.ts';
import { reversePathRemedy } from '../../../transport/interfaces/reverse-path.ts';
import { adviceFor } from './profiles.ts';
import type { HeardPort, SurveyResult } from './survey.ts';

const MAX_ADDRESSES_SHOWN = 8;

const NOTHING_HEARD = [
  "No PTP heard. Check the cable, the sender's firewall, and that the switch forwards multicast.",
  'A master on this host, or one that serves only by unicast, does not show.',
  'Nor does a client of the default profile, until it has a master.',
];

function masterRow(
  { domainNumber, portIdentity, address, vlanId, announce, messages }: HeardPort,
  seconds: number,
): string[] {
  const syncRate = String(Number(((messages.Sync ?? 0) / seconds).toPrecision(2)));
  const row = [
    String(domainNumber),
    portIdentity,
    vlanId === null ? address : `${address} in VLAN ${vlanId}`,
    syncRate,
  ];
  if (!announce) return [...row, 'no Announce heard'];
  const { grandmaster, stepsRemoved, ptpTimescale, currentUtcOffset } = announce;
  const timescale = ptpTimescale ? `TAI, UTC+${currentUtcOffset}` : 'UTC';
  return [
    ...row,
    ...[grandmaster.identity, stepsRemoved, grandmaster.clockClass, grandmaster.priority1, timescale].map(String),
  ];
}

function domainRows(ports: readonly HeardPort[]): string[][] {
  const domains = new Map<string, HeardPort[]>();
  for (const port of ports) {
    const key = `${port.domainNumber} ${port.transport}`;
    domains.set(key, [...(domains.get(key) ?? []), port]);
  }
  return [...domains].map(([key, members]) => {
    const mechanisms = [
      members.some((port) => sent(port, 'Delay_Req', 'Delay_Resp')) ? ['E2E'] : [],
      members.some((port) => sent(port, 'Pdelay_Req', 'Pdelay_Resp')) ? ['P2P'] : [],
    ].flat();
    const masterCount = members.filter(isMaster).length;
    return [
      ...key.split(' '),
      mechanisms.join(' and ') || '-',
      String(masterCount),
      String(members.length - masterCount),
    ];
  });
}

function listAddresses(addresses: readonly string[]): string {
  const more = addresses.length > MAX_ADDRESSES_SHOWN ? ' and others' : '';
  return addresses.slice(0, MAX_ADDRESSES_SHOWN).join(', ') + more;
}

function remarks({ ptpV1Addresses, unreadableCount, unlistedCount }: SurveyResult): string[] {
  const shown = listAddresses(ptpV1Addresses);
  return [
    shown && `PTPv1, which kptpd does not speak, from ${shown}.`,
    unreadableCount > 0 ? `${formatCount(unreadableCount, 'packet')} could not be read as PTP.` : '',
    unlistedCount > 0 ? `${formatCount(unlistedCount, 'message')} came from senders too many to list.` : '',
  ].filter(Boolean);
}

/** Why a daemon on this interface would not hear some of these senders. */
function obstacles({ ports }: SurveyResult, name: string): string[] {
  const vlanIds = new Set(ports.flatMap(({ vlanId }) => vlanId ?? []));
  const filtered = new Set(ports.filter((port) => port.failsReversePath).map(({ address }) => address));
  return [
    ...[...vlanIds]
      .slice(0, MAX_ADDRESSES_SHOWN)
      .map((id) => `To use what is tagged for VLAN ${id}, run kptpd on a VLAN device, such as ${name}.${id}.`),
    ...[...filtered]
      .slice(0, MAX_ADDRESSES_SHOWN)
      .map((sender) => `rp_filter drops the packets from ${sender}. ${reversePathRemedy(name, sender)}`),
  ];
}

function table(header: string[], rows: string[][]): string[] {
  return rows.length > 0 ? formatTable([header, ...rows]) : [];
}

/** The devices that speak alike and take the same commands, each group with its commands. */
function profileSections({ ports }: SurveyResult, interfaceName: string): string[][] {
  const groups = new Map<string, { readonly addresses: Set<string>; readonly lines: readonly string[] }>();
  for (const port of ports) {
    const { profile, serveCommand, followCommand } = adviceFor(port, interfaceName);
    const commands = [
      serveCommand && `  To serve it:  sudo ${serveCommand}`,
      followCommand && `  To follow it: sudo ${followCommand}`,
    ];
    const lines = [
      `${isMaster(port) ? 'Master' : 'Client'}, seemingly of the ${profile} profile`,
      ...commands.flatMap((line) => line ?? []),
    ];
    const group = groups.get(lines.join()) ?? { addresses: new Set(), lines };
    groups.set(lines.join(), group);
    group.addresses.add(port.address);
  }
  return [...groups.values()].map(({ addresses, lines: [title, ...commands] }) => [
    `${title}: ${listAddresses([...addresses])}`,
    ...commands,
  ]);
}

export function surveyLines(result: SurveyResult, seconds: number, interfaceName: string): string[] {
  const masterHeader = [
    'Domain',
    'Master',
    'Address',
    'Sync/s',
    'Grandmaster',
    'Hops',
    'Class',
    'Priority1',
    'Timescale',
  ];
  const masterRows = result.ports.filter(isMaster).map((port) => masterRow(port, seconds));
  const sections = [
    table(['Domain', 'Transport', 'Delay', 'Masters', 'Other clocks'], domainRows(result.ports)),
    table(masterHeader, masterRows),
    ...profileSections(result, interfaceName),
    [...obstacles(result, interfaceName), ...remarks(result)],
  ].filter((section) => section.length > 0);
  return sections.length > 0 ? sections.flatMap((section) => ['', ...section]).slice(1) : NOTHING_HEARD;
}
