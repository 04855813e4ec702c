// Gathers the names that users rely on, from the built command and the package's entry points only.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Host, Lab } from '../../support/namespaces.ts';
import { FAST_RATES, KPTPD, outputOf, STARTING_WRONG, startKptpd } from '../../support/processes.ts';

export type NamesByGroup = Record<string, string[]>;

export const releasedFile = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const kptpd = (host: Host, ...args: string[]): Promise<string> => outputOf(host, [...KPTPD, ...args]);
const unique = (names: string[]): string[] => [...new Set(names)].sort();
const captures = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name]) => name);

function pathsIn(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => pathsIn(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => [`${path}.${key}`, ...pathsIn(item, `${path}.${key}`)]);
}

/** As jq would name them, such as `.ports[].state`. */
const fieldsOf = (json: string): string[] => unique(pathsIn(JSON.parse(json), ''));

export async function commandNames({ localhost }: Lab): Promise<NamesByGroup> {
  const commands = captures(await kptpd(localhost, '--help'), /^ {2}kptpd ([\w-]+)/gm);
  const names: NamesByGroup = { commands };
  for (const command of commands) {
    const flags = captures(await kptpd(localhost, command, '--help'), /^ {2,6}((?:-\w, )?--?[\w-]+) /gm);
    names[`flags of ${command}`] = unique(flags.flatMap((spellings) => spellings.split(', ')));
  }
  return names;
}

/** Prints each value that a module exports, with the members of a class and the keys of an object. */
const LIST_VALUES = `
  const membersOf = (value) => [value, value.prototype ?? {}].flatMap(Object.getOwnPropertyNames);
  for (const [name, value] of Object.entries(await import(process.argv[1]))) {
    console.log([name, ...membersOf(value).map((member) => name + '.' + member)].join('\\n'));
  }`;

export async function exportedNames({ localhost }: Lab): Promise<NamesByGroup> {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names: NamesByGroup = {};
  for (const subpath of ['', '/client']) {
    const entry = `kptpd${subpath}`;
    const values = await outputOf(localhost, [process.execPath, '--input-type=module', '-e', LIST_VALUES, entry]);
    const lists = captures(readFileSync(exports[`.${subpath}`].types, 'utf8'), /^export (?:type )?\{([^}]*)\}/gm);
    names[`values of ${entry}`] = unique(values.trim().split('\n'));
    names[`declarations of ${entry}`] = unique(lists.flatMap((list) => captures(list, /(\w+)\s*(?:,|$)/g)));
  }
  return names;
}

export async function offlineNames({ localhost }: Lab): Promise<NamesByGroup> {
  const scenario = releasedFile('scenario-1.json');
  const names: NamesByGroup = {};
  for (const args of [
    ['check-config', releasedFile('boundary-clock.conf')],
    ['simulate', scenario],
    ['plan', scenario, '--target', '1e-4', '--event', '1e-3'],
    ['replay', releasedFile('recording-1.jsonl')],
  ]) {
    names[`JSON of ${args[0]}`] = fieldsOf(await kptpd(localhost, ...args, '--json'));
  }
  return names;
}

/** Of a client that follows a master by multicast. A second one runs free, so that its diagnosis is not empty. */
export async function daemonNames(lab: Lab): Promise<NamesByGroup> {
  const hosts = [lab.host(), lab.host(), lab.host()];
  lab.bridge(hosts);
  startKptpd(hosts[0], { options: { ...FAST_RATES, priority1: 1 } });
  const client = startKptpd(hosts[1], { options: { ...FAST_RATES, ...STARTING_WRONG, clientOnly: 1 } });
  const observer = startKptpd(hosts[2], { options: { ...FAST_RATES, clientOnly: 1, free_running: 1 } });
  await Promise.all([client.untilState('locked'), observer.untilState('locked')]);

  const script = `fetch('http://127.0.0.1:9319' + process.argv[1]).then(async (reply) => reply.ok && console.log(await reply.text()))`;
  const get = (route: string): Promise<string> => outputOf(client.host, [process.execPath, '-e', script, route]);
  const names: NamesByGroup = {};
  await client.until('learned noise', async () => JSON.parse(await get('/noise')));
  for (const route of ['/status', '/timescale', '/stamps', '/noise'])
    names[`JSON of ${route}`] = fieldsOf(await get(route));
  await client.until('/health to answer 200', () => get('/health'));
  const series = captures(await get('/metrics'), /^(kptpd_\S+) /gm);
  // The values of these labels are names too. Those of the others depend on the host.
  const withoutValues = (name: string): string =>
    name.replace(/(?<!\b(?:alarm|state|type|reason|direction|listener))="[^"]*"/g, '');
  names.metrics = unique(series.map(withoutValues));

  for (const args of [
    ['status', '--status_socket', observer.statusSocket],
    ['now', '--status_socket', client.statusSocket],
    ['compare', client.statusSocket, observer.statusSocket],
    ['scan', '-i', 'eth0', '--duration', '2'],
  ]) {
    names[`JSON of ${args[0]}`] = fieldsOf(await client.until(args[0], () => kptpd(client.host, ...args, '--json')));
  }
  return names;
}
