import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { findInstallation, tailorUnit } from '../../cli/commands/install-service/installation.ts';
import { KPTPD } from '../support/processes.ts';

const shipped = (name) => readFileSync(new URL(`../../packaging/systemd/${name}`, import.meta.url), 'utf8');
const kptpd = (...args) => spawnSync(KPTPD[0], [KPTPD[1], ...args], { encoding: 'utf8' });

let root: string;
beforeEach(() => {
  root = realpathSync(mkdtempSync(join(tmpdir(), 'kptpd-')));
  return () => rmSync(root, { recursive: true });
});

describe('install-service --root', () => {
  const install = (...args) => kptpd('install-service', '--root', root, ...args);
  const configuration = () => join(root, 'etc/kptpd/kptpd.conf');

  test('writes units that call this very node and kptpd, and a configuration that loads', () => {
    expect(install('-i', 'eth0', '-i', 'eth1').status).toBe(0);
    for (const unit of ['kptpd.service', 'kptpd@.service', 'kptpd-wait.service']) {
      const text = readFileSync(join(root, 'usr/local/lib/systemd/system', unit), 'utf8');
      const [, node, main] = /^ExecStart=("[^"]+"|\S+) ("[^"]+"|\S+)/m
        .exec(text)
        .map((word) => word.replaceAll('"', ''));
      expect([node, main]).toEqual(KPTPD.map((path) => realpathSync(path)));
    }
    expect(readFileSync(configuration(), 'utf8')).toContain('[eth0]\n[eth1]\n');
    expect(kptpd('check-config', configuration()).status).toBe(0);
  });

  test("keeps the user's configuration, and says that -i had no effect", () => {
    install('-i', 'eth0');
    writeFileSync(configuration(), '[wlan0]\n');
    expect(install('-i', 'eth1').stdout).toMatch(/kept .*-i had no effect/);
    expect(readFileSync(configuration(), 'utf8')).toBe('[wlan0]\n');
  });

  test("leaves a copy of the released drop-in unable to fail chrony's unit", () => {
    const folder = join(root, 'etc/systemd/system/chrony.service.d');
    const dropIn = (prefix) => `[Service]\nNice=1\nExecStartPost=${prefix}chown root:kptpd /run/chrony.kptpd.sock\n`;
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'chrony-socket.conf'), dropIn('+'));
    install();
    expect(readFileSync(join(folder, 'chrony-socket.conf'), 'utf8')).toBe(dropIn('-+'));
  });

  test.each([
    ['--profile gptp', 'kptpd', { profile: 'gptp', clientOnly: false, serverOnly: false }],
    ['--profile automotive -s', 'kptpd', { profile: 'automotive', clientOnly: true, ignore_source_id: true }],
    ['--profile automotive', 'server', { profile: 'automotive', serverOnly: true }],
    ['--profile gptp --serverOnly 1', 'server', { profile: 'gptp', serverOnly: true, priority1: 100 }],
  ])('%s writes %s.conf, and names the unit that reads it', (flags, name, options) => {
    const { stdout } = install('-i', 'eth1', ...flags.split(' '));
    expect(stdout).toContain(`enable --now ${name === 'kptpd' ? name : `kptpd@${name}`}\n`);
    const checked = kptpd('check-config', join(root, `etc/kptpd/${name}.conf`), '--json');
    expect(JSON.parse(checked.stdout)).toMatchObject({ ...options, ports: [{ name: 'eth1' }], notices: [] });
  });

  test('names what is wrong', () => {
    expect(install('-i', 'eth0 eth1')).toMatchObject({ status: 1, stderr: expect.stringContaining('"eth0 eth1"') });
    expect(install('--profile', 'avb').stderr).toContain('--profile must be default, gptp or automotive');
    writeFileSync(join(root, 'usr'), '');
    expect(install()).toMatchObject({ status: 1, stderr: expect.stringMatching(/^kptpd: cannot write .*ENOTDIR/) });
  });
});

describe('units', () => {
  const unitFor = (node, folder) =>
    tailorUnit(shipped('kptpd.service'), { node, main: `${folder}/main.js`, codePaths: [node, folder] });

  test('only code that the sandbox would hide is bound into it', () => {
    const binds = unitFor('/usr/bin/node', '/home/pat/kptpd').match(/^BindReadOnlyPaths=.*/gm);
    expect(binds).toEqual(['BindReadOnlyPaths=/home/pat/kptpd']);
  });

  test('spaces and per cent signs are escaped, and a path that no unit can hold is refused', () => {
    expect(unitFor('/opt/my node/node', '/opt/100%')).toContain('ExecStart="/opt/my node/node" /opt/100%%/main.js run');
    expect(() => unitFor('/opt/$x/node', '/opt/kptpd')).toThrow('/opt/$x/node');
  });

  test('a linked package is found with the dependencies that lie beside it', () => {
    const folder = join(root, 'app/node_modules/.store/kptpd-1/node_modules/kptpd');
    mkdirSync(folder, { recursive: true });
    symlinkSync(folder, join(root, 'link'));
    expect(findInstallation(join(root, 'link')).codePaths.slice(1)).toEqual([join(root, 'app/node_modules')]);
  });

  test('the template is hardened as the main unit is', () => {
    const hardening = (name) => /^User=.*@clock$/ms.exec(shipped(name))[0];
    expect(hardening('kptpd@.service')).toBe(hardening('kptpd.service'));
  });
});
