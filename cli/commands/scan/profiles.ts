// Which profile a device seems to speak, and the commands with which kptpd would serve or follow it.
import { type ProfileName, SERVER_PRIORITY } from '../../../daemon/config/profiles.ts';
import { GPTP_TRANSPORT_SPECIFIC } from '../../../protocol/gptp/settings.ts';
import type { MessageType } from '../../../protocol/wire/messages.ts';
import type { HeardPort } from './survey.ts';

export interface Advice {
  readonly profile: ProfileName;
  /** Null where that would not work, or is unlikely to be wanted. */
  readonly serveCommand: string | null;
  readonly followCommand: string | null;
}

const TRANSPORT_FLAGS = { UDPv4: '-4', UDPv6: '-6', L2: '-2' } as const;

export function sent(port: HeardPort, ...types: MessageType[]): boolean {
  return types.some((type) => port.messages[type] !== undefined);
}

export function isMaster(port: HeardPort): boolean {
  return sent(port, 'Announce', 'Sync', 'Follow_Up');
}

/**
 * A guess from the messages. linuxptp's automotive client differs from a gPTP one only in stating no Pdelay_Req
 * interval.
 */
function profileOf(port: HeardPort): ProfileName {
  if (port.transportSpecific !== GPTP_TRANSPORT_SPECIFIC || sent(port, 'Delay_Req', 'Delay_Resp')) return 'default';
  if (sent(port, 'Announce')) return 'gptp';
  return isMaster(port) || port.statesPdelayInterval === false ? 'automotive' : 'gptp';
}

function wireFlags(port: HeardPort, profile: ProfileName): string[] {
  const { transport, domainNumber, transportSpecific } = port;
  const isDefault = profile === 'default';
  return [
    isDefault ? '' : `--profile ${profile}`,
    transport === (isDefault ? 'UDPv4' : 'L2') ? '' : TRANSPORT_FLAGS[transport],
    isDefault && sent(port, 'Pdelay_Req', 'Pdelay_Resp') ? '-P' : '',
    isDefault && transportSpecific !== 0 ? `--transportSpecific ${transportSpecific}` : '',
    domainNumber === 0 ? '' : `--domainNumber ${domainNumber}`,
  ];
}

export function adviceFor(port: HeardPort, interfaceName: string): Advice {
  const profile = profileOf(port);
  const device = port.vlanId === null ? interfaceName : `${interfaceName}.${port.vlanId}`;
  const command = (...flags: string[]): string =>
    [`kptpd run -i ${device}`, ...wireFlags(port, profile), ...flags].filter(Boolean).join(' ');
  const isUnannounced = isMaster(port) && !sent(port, 'Announce');
  const serve = command(
    '--serverOnly 1',
    profile === 'automotive' ? '' : `--priority1 ${SERVER_PRIORITY}`,
    profile === 'default' && sent(port, 'Signaling') ? '--unicast_listen 1' : '',
  );
  const follow = command(
    '-s',
    isUnannounced && profile === 'default' ? '--BMCA noop --ignore_source_id 1' : '',
    isUnannounced && port.seemsToSendTai ? '--ptpTimescale 1' : '',
  );
  // A gPTP master sends only Pdelay_Req until that is answered, just as a client does.
  const mayBeMaster = isMaster(port) || (profile === 'gptp' && !sent(port, 'Pdelay_Resp'));
  const mayBeClient = !isMaster(port) || (port.announce?.grandmaster.priority1 ?? 0) > SERVER_PRIORITY;
  return { profile, serveCommand: mayBeClient ? serve : null, followCommand: mayBeMaster ? follow : null };
}
