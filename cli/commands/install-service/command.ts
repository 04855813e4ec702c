import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadConfiguration } from '../../../daemon/config/configuration.ts';
import { feedTarget } from '../../../daemon/config/daemon-settings.ts';
import { PROFILE_NAMES, type ProfileName } from '../../../daemon/config/profiles.ts';
import * as is from '../../../daemon/config/value-types.ts';
import { describeError, UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { defaultInterface, firstConfiguration, type Role, roleOf } from './first-configuration.ts';
import { findInstallation, type Installation, TIME_DAEMONS_SCRIPT, tailorUnit } from './installation.ts';

const PACKAGE_FOLDER = fileURLToPath(new URL('../../../..', import.meta.url));
const UNITS = ['kptpd.service', 'kptpd@.service', 'kptpd-wait.service'];
/** Not /etc/systemd/system, which holds the administrator's own edits. */
const UNIT_FOLDER = '/usr/local/lib/systemd/system';
const USER_FILE = '/usr/local/lib/sysusers.d/kptpd.conf';
/** The Debian package has units and a user of its own, which ours would shadow. */
const DEBIAN_FOLDER = '/usr/lib/kptpd/';
const CHRONY_DROP_INS = ['chrony', 'chronyd'].map((unit) => `/etc/systemd/system/${unit}.service.d/chrony-socket.conf`);
const CONFIGURATION_FILE = '/etc/kptpd/kptpd.conf';

/** A server steers no clock, so it runs as an instance, which does not stop the daemon that does. */
const SERVER = { instance: 'server', file: '/etc/kptpd/server.conf' };

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('interface', {
        alias: 'i',
        type: 'string',
        array: true,
        requiresArg: true,
        describe: `An interface for a new ${CONFIGURATION_FILE}; two make a boundary clock`,
        defaultDescription: 'that of the default route',
      })
      .option('profile', {
        ...optionFlag('profile', is.oneOf(...PROFILE_NAMES)),
        describe: 'default, gptp or automotive',
      })
      .option('clientOnly', {
        ...optionFlag('clientOnly', is.boolean, '1'),
        alias: 's',
        describe: 'Only follow a master',
      })
      .option('serverOnly', {
        ...optionFlag('serverOnly', is.boolean, '1'),
        describe: `Only serve this host's time, as kptpd@${SERVER.instance}, which stops no other time daemon`,
      })
      .option('start', {
        type: 'boolean',
        conflicts: 'root',
        describe: 'Also start it, now and at every boot, which stops any other time daemon unless it only serves',
      })
      .option('root', {
        type: 'string',
        requiresArg: true,
        describe: 'Write under this folder, for an image, and leave the running system alone',
      })
      .example('sudo $0 install-service --start', 'Keep the clock as a client, on the interface of the default route')
      .example('sudo $0 install-service -i eth0', 'Install the units, the user and a first configuration')
      .example('sudo $0 install-service -i eth1 --profile gptp --serverOnly 1 --start', 'Serve a lidar'),

  async run({
    interface: interfaces = [],
    root,
    start = false,
    profile = 'default',
    clientOnly = false,
    serverOnly = false,
  }) {
    if (clientOnly && serverOnly) throw new UserError('--clientOnly and --serverOnly exclude each other.');
    const isLive = root === undefined;
    if (isLive) checkHost();
    else if (typeof root !== 'string' || root === '') throw new UserError('--root needs one folder.');
    const badName = interfaces.find((name) => !/^[^\s/#[\]]+$/.test(name));
    if (badName !== undefined) throw new UserError(`"${badName}" is not the name of an interface.`);

    const top = resolve(root ?? '/');
    const role = roleOf({ profile, clientOnly, serverOnly }, new Set(interfaces).size);
    const configuration = join(top, role === 'server' ? SERVER.file : CONFIGURATION_FILE);
    if (interfaces.length === 0 && !isTaken(configuration)) checkGuess(role, start);
    // The service's user must be able to read what is written here.
    process.umask(0o022);
    if (PACKAGE_FOLDER !== DEBIAN_FOLDER) installUnits(top, isLive);
    configure(configuration, { named: [...new Set(interfaces)], profile, role }, isLive);

    if (start) startService(configuration, role);
    else tellHowToStart(role);
    return 0;
  },
});

/** Throws if a new configuration needs an interface that was not named and cannot be guessed. */
function checkGuess(role: Role, start: boolean): void {
  if (role === 'server') throw new UserError('name the interface to serve, as in "-i eth1".');
  if (start && !defaultInterface()) {
    throw new UserError('this host has no default route to tell which interface to use. Name one, as in "-i eth0".');
  }
}

function tellHowToStart(role: Role): void {
  const [unit, effect] = role === 'server' ? [`kptpd@${SERVER.instance}`, 'beside any'] : ['kptpd', 'and stops any'];
  console.log(`\nThis starts kptpd now and at every boot, ${effect} other time daemon:`);
  console.log(`  systemctl enable --now ${unit}`);
}

function startService(configuration: string, role: Role): void {
  // With a bad file the unit would stop the other time daemon, and then fail again and again.
  const feedsChrony = feedTarget(loadConfiguration({ f: configuration }).daemon) !== undefined;
  if (role === 'server') {
    enable(SERVER.instance);
    return;
  }
  // The main unit would stop the chronyd that is to be fed. The instance kptpd reads the same file.
  runTool('systemctl', 'disable', '--now', '--quiet', feedsChrony ? 'kptpd' : 'kptpd@kptpd');
  enable(feedsChrony ? 'kptpd' : undefined);
}

function enable(instance: string | undefined): void {
  const unit = instance ? `kptpd@${instance}` : 'kptpd';
  const status = instance ? `kptpd status --status_socket /run/kptpd-${instance}/status.sock` : 'kptpd status';
  runTool('systemctl', 'enable', '--now', unit);
  console.log(`\n${unit} is running, and starts at every boot. "${status}" says whether it is in sync.`);
}

function installUnits(top: string, isLive: boolean): void {
  const installation = findInstallation(PACKAGE_FOLDER);
  for (const unit of UNITS) install(join(top, UNIT_FOLDER, unit), tailorUnit(shipped(unit), installation));
  install(join(top, TIME_DAEMONS_SCRIPT), shipped('time-daemons.sh'));
  install(join(top, USER_FILE), shipped('sysusers.conf'));
  for (const path of CHRONY_DROP_INS) mendChronyDropIn(join(top, path));
  warnIfPrivate(installation);
  if (existsSync(join(top, DEBIAN_FOLDER, 'node'))) {
    console.error("kptpd: warning: these units take precedence over the Debian package's, which is installed too.");
  }
  if (isLive) {
    runTool('systemd-sysusers', USER_FILE);
    runTool('systemctl', 'daemon-reload');
  }
}

/** A copy from release 0.1.0 fails chrony's unit once the group kptpd or the socket is gone. */
function mendChronyDropIn(path: string): void {
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const mended = text.replace(/^ExecStartPost=(?=\+.*kptpd)/gm, '$&-');
  if (mended !== text) install(path, mended);
}

function checkHost(): void {
  if (process.geteuid?.() !== 0) {
    throw new UserError('installing the service needs root: sudo env "PATH=$PATH" kptpd install-service');
  }
  if (!existsSync('/run/systemd/system')) {
    throw new UserError('systemd is not running here. To write the files all the same, for an image, add "--root /".');
  }
}

function shipped(name: string): string {
  return readFileSync(join(PACKAGE_FOLDER, 'packaging/systemd', name), 'utf8');
}

function install(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.new`, text);
    renameSync(`${path}.new`, path);
  } catch (error) {
    throw new UserError(`cannot write ${path}: ${describeError(error)}`);
  }
  console.log(`wrote ${path}`);
}

interface Plan {
  readonly named: readonly string[];
  readonly profile: ProfileName;
  readonly role: Role;
}

function configure(path: string, { named, profile, role }: Plan, isLive: boolean): void {
  if (isTaken(path)) {
    console.log(`kept ${path}${named.length > 0 ? ', so -i had no effect: name interfaces in that file' : ''}`);
    if (profile !== 'default') console.log(`  Nor did --profile have one: that takes the line "profile ${profile}".`);
    return;
  }
  const guess = isLive ? defaultInterface() : undefined;
  const interfaces = named.length === 0 && guess ? [guess] : named;
  install(path, firstConfiguration(interfaces, profile, role));
  if (interfaces.length === 0) console.log('  Name an interface in it before you start the service.');
  else console.log(`  It makes this host a ${role} on ${interfaces.join(', ')}.`);
}

/** A flag that is read as "kptpd run" reads the option of its name. `bare` is what it means without a value. */
function optionFlag<T>(
  name: string,
  type: is.ValueType<T>,
  bare = '',
): { type: 'string'; coerce(text: string | string[]): T } {
  return { type: 'string', coerce: (text) => is.parseValue(`--${name}`, type, [text].flat().at(-1) || bare) };
}

/** A link counts even if its target is missing. */
function isTaken(path: string): boolean {
  return existsSync(dirname(path)) && lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function warnIfPrivate({ main, codePaths }: Installation): void {
  const closed = [...codePaths, main].find((path) => (statSync(path).mode & 0o005) !== 0o005);
  if (closed) console.error(`kptpd: warning: the user kptpd may not read ${closed}. Mend that with "chmod -R o+rX".`);
}

function runTool(tool: string, ...args: string[]): void {
  const { error, status } = spawnSync(tool, args, { stdio: 'inherit' });
  if (status !== 0) throw new UserError(`"${tool} ${args.join(' ')}" failed${error ? `: ${error.message}` : ''}`);
}
