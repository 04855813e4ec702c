import { existsSync, readFileSync } from 'node:fs';
import { type ProfileName, profileOptions, SERVER_PRIORITY } from '../../../daemon/config/profiles.ts';

const ROUTES = '/proc/net/route';

export type Role = 'client' | 'server' | 'boundary clock' | 'master or client';

export interface RoleFlags {
  readonly profile: ProfileName;
  readonly clientOnly: boolean;
  readonly serverOnly: boolean;
}

const ROLE_LINES: Record<Role, readonly string[]> = {
  client: ['# Follow a master, and never become one.', 'clientOnly 1'],
  server: [
    "# Serve this host's time, and leave its clock to whatever keeps it.",
    'serverOnly 1',
    `priority1 ${SERVER_PRIORITY}`,
  ],
  'boundary clock': ['# A boundary clock: it follows the best master on any port, and serves the others.'],
  'master or client': ['# Follow a better master if there is one, and otherwise serve.'],
};

/** With a profile, the role is the one that "kptpd run" takes from the same flags. */
export function roleOf({ profile, clientOnly, serverOnly }: RoleFlags, interfaceCount: number): Role {
  if (clientOnly) return 'client';
  if (serverOnly || profileOptions(profile, false).serverOnly) return 'server';
  if (interfaceCount > 1) return 'boundary clock';
  return profile === 'default' ? 'client' : 'master or client';
}

/** The configuration that a new installation starts with. */
export function firstConfiguration(interfaces: readonly string[], profile: ProfileName, role: Role): string {
  const ports = interfaces.length > 0 ? interfaces.map((name) => `[${name}]`) : ['#[eth0]'];
  return [
    '# The format is that of ptp4l. "kptpd run --help" lists the options, and "kptpd check-config" checks this file.',
    '[global]',
    ...(profile === 'default' ? [] : [`profile ${profile}`]),
    ...ROLE_LINES[role],
    '',
    '# One section for each interface to use.',
    ...ports,
    '',
  ].join('\n');
}

/** The interface of the IPv4 default route, which the kernel lists with the best first. */
export function defaultInterface(): string | undefined {
  if (!existsSync(ROUTES)) return undefined;
  const routes = readFileSync(ROUTES, 'utf8').split('\n');
  return routes
    .map((line) => line.split('\t'))
    .find((route) => route[1] === '00000000' && route[7] === '00000000')?.[0];
}
