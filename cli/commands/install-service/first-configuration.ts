import { existsSync, readFileSync } from 'node:fs';

const ROUTES = '/proc/net/route';

/** The configuration that a new installation starts with: a client, or with several ports a boundary clock. */
export function firstConfiguration(interfaces: readonly string[]): string {
  const role =
    interfaces.length > 1
      ? ['# A boundary clock: it follows the best master on any port, and serves the others.']
      : ['# Follow a master, and never become one.', 'clientOnly 1'];
  const ports = interfaces.length > 0 ? interfaces.map((name) => `[${name}]`) : ['#[eth0]'];
  return [
    '# The format is that of ptp4l. "kptpd run --help" lists the options, and "kptpd check-config" checks this file.',
    '[global]',
    ...role,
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
