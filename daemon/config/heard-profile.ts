// Which profile a device seems to speak, and the flags with which kptpd speaks alike.
import { GPTP_TRANSPORT_SPECIFIC } from '../../protocol/gptp/settings.ts';
import type { MessageType } from '../../protocol/wire/messages.ts';
import type { NetworkTransport } from '../../transport/transport.ts';
import type { ProfileName } from './profiles.ts';

export interface HeardDevice {
  readonly domainNumber: number;
  readonly transport: NetworkTransport;
  readonly transportSpecific: number;
  readonly messages: Partial<Record<MessageType, number>>;
  /** Null if it sent no Pdelay_Req. */
  readonly statesPdelayInterval: boolean | null;
}

const TRANSPORT_FLAGS = { UDPv4: '-4', UDPv6: '-6', L2: '-2' } as const;

export function sent(device: HeardDevice, ...types: MessageType[]): boolean {
  return types.some((type) => device.messages[type] !== undefined);
}

export function isMaster(device: HeardDevice): boolean {
  return sent(device, 'Announce', 'Sync', 'Follow_Up');
}

/**
 * A guess from the messages. linuxptp's automotive client differs from a gPTP one only in stating no Pdelay_Req
 * interval.
 */
export function profileOf(device: HeardDevice): ProfileName {
  if (device.transportSpecific !== GPTP_TRANSPORT_SPECIFIC || sent(device, 'Delay_Req', 'Delay_Resp')) return 'default';
  if (sent(device, 'Announce')) return 'gptp';
  return isMaster(device) || device.statesPdelayInterval === false ? 'automotive' : 'gptp';
}

export function wireFlags(device: HeardDevice): string[] {
  const { transport, domainNumber, transportSpecific } = device;
  const profile = profileOf(device);
  const isDefault = profile === 'default';
  return [
    isDefault ? '' : `--profile ${profile}`,
    transport === (isDefault ? 'UDPv4' : 'L2') ? '' : TRANSPORT_FLAGS[transport],
    isDefault && sent(device, 'Pdelay_Req', 'Pdelay_Resp') ? '-P' : '',
    isDefault && transportSpecific !== 0 ? `--transportSpecific ${transportSpecific}` : '',
    domainNumber === 0 ? '' : `--domainNumber ${domainNumber}`,
  ].filter(Boolean);
}
