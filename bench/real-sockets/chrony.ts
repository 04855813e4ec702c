import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../../test/support/namespaces.ts';
import { outputOf } from '../../test/support/processes.ts';
import type { ReadClient } from '../queue/clients.ts';

/** chronyd, which with -x never adjusts the clock. Returns its command socket. */
function startChronyd(host: Host, lines: readonly string[]): string {
  const folder = host.lab.path('chrony');
  mkdirSync(folder, { mode: 0o700 });
  const [commands, file] = ['commands.sock', 'chrony.conf'].map((name) => join(folder, name));
  writeFileSync(file, [...lines, `bindcmdaddress ${commands}`, `pidfile ${folder}/pid`, 'cmdport 0', ''].join('\n'));
  host.start(['chronyd', '-x', '-d', '-u', 'root', '-f', file]);
  return commands;
}

export function startChronyServer(host: Host): void {
  startChronyd(host, ['local stratum 1', 'allow']);
}

/** Interleaved NTP, once a second. The host's clock is right, so whatever chronyd would correct it by is its error. */
export function startChronyClient(host: Host, server: string): ReadClient {
  const commands = startChronyd(host, [`server ${server} minpoll 0 maxpoll 0 xleave`, 'port 0']);
  return async () => {
    const tracking = (await outputOf(host, ['chronyc', '-h', commands, '-c', '-n', 'tracking'])).split(',');
    if (tracking[1] !== server) throw new Error(`chronyd does not follow ${server}: ${tracking}`);
    return { errorSeconds: Number(tracking[4]) };
  };
}
