// The commands with which kptpd would serve or follow a device.
import { isMaster, profileOf, sent, wireFlags } from '../../../daemon/config/heard-profile.ts';
import { type ProfileName, SERVER_PRIORITY } from '../../../daemon/config/profiles.ts';
import type { HeardPort } from './survey.ts';

export interface Advice {
  readonly profile: ProfileName;
  /** Null where that would not work, or is unlikely to be wanted. */
  readonly serveCommand: string | null;
  readonly followCommand: string | null;
}

export function adviceFor(port: HeardPort, interfaceName: string): Advice {
  const profile = profileOf(port);
  const device = port.vlanId === null ? interfaceName : `${interfaceName}.${port.vlanId}`;
  const command = (...flags: string[]): string =>
    [`kptpd run -i ${device}`, ...wireFlags(port), ...flags].filter(Boolean).join(' ');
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
