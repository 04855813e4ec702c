// The package among Debian's other time daemons, whose own maintainer scripts run. It starts as the last release.
import { copyFile, cp } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Guest } from '../support/guest.ts';
import { debianPackages } from '../support/guest-packages.ts';
import { Lab } from '../support/namespaces.ts';
import {
  APT,
  expectLockOnKernelTimestamps,
  INSTALL,
  releasedPackage,
  startMaster,
  systemForPackage,
} from './support.ts';

const DAEMONS = ['chrony', 'ntpsec', 'systemd-timesyncd'];
const THEIR_DEPENDENCIES = [
  'adduser',
  'netbase',
  'python3',
  'python3-ntp',
  'libbsd0',
  'sysvinit-utils',
  'lsb-base',
  'systemd-sysv',
];

let lab: Lab;
let guest: Guest;

beforeAll(async () => {
  lab = new Lab();
  const system = systemForPackage('bookworm', 'amd64');
  async function fill(root: string) {
    await system.fill(root);
    await cp(await debianPackages('bookworm', 'amd64', DAEMONS), join(root, 'debs'), { recursive: true });
    await copyFile(await releasedPackage(), join(root, 'debs/released.deb'));
  }
  guest = await Guest.boot(lab, { ...system, packages: [...system.packages, ...THEIR_DEPENDENCIES], fill });
  // The packages of the image were only unpacked, and ucf needs a debconf that was set up.
  await guest.run('rm /usr/bin/ucf');
  startMaster(guest);
});
afterAll(() => lab.close());

const states = (...units: string[]) => guest.run(`echo $(systemctl is-active ${units.join(' ')})`);
const mainPid = () => guest.run('systemctl show kptpd --value --property MainPID');
const untilActive = (unit: string) => guest.until(unit, async () => (await states(unit)) === 'active');

test('the last release takes the clock from chrony', async () => {
  await guest.run(`
    echo 'port 0' > /etc/chrony/chrony.conf
    touch /etc/chrony/chrony.keys
    systemctl enable --now chrony
    ${APT} install /debs/released.deb
    kptpd install-service -i eth0 --start`);
  await expectLockOnKernelTimestamps(guest);
  expect(await states('kptpd', 'chrony')).toBe('active inactive');
});

test('apt takes this release for an upgrade, which keeps the files and locks again', async () => {
  await guest.until('saved frequency', () => guest.run('cat /var/lib/kptpd/system-clock.json'));
  const [pid, file] = [await mainPid(), await guest.run('cat /etc/kptpd/kptpd.conf')];
  expect(await guest.run(INSTALL)).toMatch(/Unpacking kptpd \(0\.2\.0\) over \(0\.1\.0\)/);
  expect(await mainPid()).not.toBe(pid);
  expect(await guest.run('cat /etc/kptpd/kptpd.conf')).toBe(file);
  await expectLockOnKernelTimestamps(guest);
  expect(await guest.run('journalctl -u kptpd -o cat')).not.toContain('ignoring the saved frequency');
});

test('it reloads on a system without procps', async () => {
  await guest.run('rm /usr/bin/kill; systemctl reload kptpd');
  await guest.untilJournal(/Reloaded the configuration/);
});

test('it keeps the clock through an upgrade of chrony, and its removal starts chrony', async () => {
  const pid = await mainPid();
  await guest.run(`${APT} install --reinstall /debs/chrony.deb`);
  expect(await guest.run('journalctl -u chrony -n 1 -o cat')).toContain('keeps-clock');
  expect([await states('kptpd', 'chrony'), await mainPid()]).toEqual(['active inactive', pid]);
  expect(await guest.run(`${APT} remove kptpd`)).toContain('Starting chrony.service again');
  await untilActive('chrony');
});

test('it stops instances of ptp4l and phc2sys, and keeps them stopped after a boot', async () => {
  await guest.run(`
    ${APT} purge chrony
    printf '[global]\\ntime_stamping software\\nslaveOnly 1\\n' > /etc/linuxptp/ptp4l.conf
    # Debian 12's unit requires a ptp4l.service that it lacks, and a hardware clock. This one waits instead.
    sed '/^Requires/d; s,-w -s %I,-a -r -z /run/unanswered,' /lib/systemd/system/phc2sys@.service > /etc/systemd/system/phc2sys@.service
    systemctl start ptp4l@eth0
    systemctl enable --now phc2sys@eth0
    systemctl is-active ptp4l@eth0 && systemctl is-active phc2sys@eth0
    ${INSTALL}
    kptpd install-service -i eth0 --start`);
  expect(await states('kptpd', 'ptp4l@eth0', 'phc2sys@eth0')).toBe('active inactive inactive');
  await guest.reboot();
  await expectLockOnKernelTimestamps(guest);
  expect(await states('kptpd', 'phc2sys@eth0')).toBe('active inactive');
});

test.each(['ntpsec', 'systemd-timesyncd'])('it keeps the clock while %s is installed and upgraded', async (name) => {
  const pid = await mainPid();
  await guest.run(`${APT} install /debs/${name}.deb; ${APT} install --reinstall /debs/${name}.deb`);
  expect(await guest.run(`journalctl -u ${name} -n 1 -o cat`)).toContain('keeps-clock');
  expect([await states('kptpd', name), await mainPid()]).toEqual(['active inactive', pid]);
});

test('a purge starts those that are enabled', async () => {
  await guest.run(`${APT} purge kptpd`);
  await untilActive('systemd-timesyncd');
  await untilActive('phc2sys@eth0');
  expect(await guest.run(`find /run -name '*kptpd*'`)).toBe('');
});
