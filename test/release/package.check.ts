// The life of the amd64 package on a system with no Node. Debian 11 has the oldest C library that it supports.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Guest } from '../support/guest.ts';
import { PROJECT, run } from '../support/guest-packages.ts';
import { Lab } from '../support/namespaces.ts';
import { KPTPD, type Ptp4l } from '../support/processes.ts';
import { expectLockOnKernelTimestamps, INSTALL, startMaster, systemForPackage } from './support.ts';

const RELEASED_DROP_IN = `[Service]
ExecStartPost=+chown root:kptpd /run/chrony.kptpd.sock
ExecStartPost=+chmod 660 /run/chrony.kptpd.sock
`;

test('the checksums hold, and lintian finds nothing that is not explained', async () => {
  const checked = await run('sha256sum', ['--check', 'SHA256SUMS'], join(PROJECT, 'release'));
  const packages = checked.match(/^\S+\.deb/gm);
  expect(await run('lintian', ['--allow-root', ...packages], join(PROJECT, 'release'))).not.toMatch(/^[EW]:/m);
});

describe.each(['bookworm', 'bullseye'])('on Debian %s', (suite) => {
  let lab: Lab;
  let guest: Guest;
  let master: Ptp4l;

  beforeAll(async () => {
    lab = new Lab();
    const system = systemForPackage(suite, 'amd64');
    // What a user of the npm package has left behind.
    async function fill(root: string) {
      await system.fill(root);
      await run(KPTPD[0], [KPTPD[1], 'install-service', '--root', root]);
      await writeFile(join(root, 'released-drop-in'), RELEASED_DROP_IN);
    }
    guest = await Guest.boot(lab, { ...system, fill });
    master = startMaster(guest);
  });
  afterAll(() => lab.close());

  const property = (name: string, unit = 'kptpd') => guest.run(`systemctl show ${unit} --value --property ${name}`);
  const states = (...units: string[]) => guest.run(`echo $(systemctl is-active ${units.join(' ')})`);

  test('installing starts nothing, stops nothing, and replaces the units of install-service', async () => {
    await guest.run(`
      rm -r /etc/kptpd
      printf 'port 0\\nrefclock SOCK /run/chrony.kptpd.sock refid PTP\\n' > /etc/chrony/chrony.conf
      systemctl enable --now chrony
      systemctl enable kptpd-wait
      mkdir /etc/systemd/system/chrony.service.d
      mv /released-drop-in /etc/systemd/system/chrony.service.d/chrony-socket.conf
      test -z "$(command -v node)"`);
    expect(await guest.run(INSTALL)).toContain('sudo kptpd install-service --start');
    expect(await states('kptpd', 'chrony')).toBe('inactive active');
    expect(await property('UnitFileState')).toBe('disabled');
    expect(await property('UnitFileState', 'kptpd-wait')).toBe('enabled');
    expect(await guest.run('find /usr/local -type f; find -L /etc/systemd/system -type l')).not.toContain('kptpd');
    await guest.run('systemctl restart chrony');
    expect(await guest.run('stat -c "%G %a" /run/chrony.kptpd.sock')).toBe('kptpd 660');
  });

  test('one command picks the interface and starts it, and it locks', async () => {
    await expect(guest.run('kptpd install-service --start')).rejects.toThrow(/no default route/);
    await guest.run('ip route add default via 198.18.1.1; date -s 2021-03-04');
    expect(await guest.run('kptpd install-service --start')).toContain('client on eth0');
    await expectLockOnKernelTimestamps(guest);
    expect(await states('kptpd', 'chrony')).toBe('active inactive');
    expect(await property('FragmentPath')).toMatch(/^(\/usr)?\/lib\/systemd/);
    expect(await guest.run('kptpd status')).toContain('In sync');
  });

  test('after a reboot it locks again, though chrony is enabled too', async () => {
    await guest.reboot();
    await expectLockOnKernelTimestamps(guest);
    expect(await states('kptpd', 'chrony')).toBe('active inactive');
  });

  test('an upgrade keeps the configuration and the frequency, and restarts only what was running', async () => {
    await guest.until('saved frequency', () => guest.run('cat /var/lib/kptpd/system-clock.json'));
    await guest.run(`
      echo '# mine' >> /etc/kptpd/kptpd.conf
      printf '[global]\\nclock virtual\\ndomainNumber 1\\nmetrics_address off\\n[eth0]\\n' > /etc/kptpd/running.conf
      cp /etc/kptpd/running.conf /etc/kptpd/stopped.conf
      systemctl enable kptpd@stopped
      systemctl start kptpd@running`);
    const pids = async () => [await property('MainPID'), await property('MainPID', 'kptpd@running')];
    const before = await pids();
    await master.stop();
    await guest.run(`${INSTALL} --reinstall`);
    expect(await states('kptpd', 'kptpd@running', 'kptpd@stopped')).toBe('active active inactive');
    for (const pid of await pids()) expect(before).not.toContain(pid);
    expect(await guest.run('cat /etc/kptpd/kptpd.conf')).toContain('# mine');
    const { skewPpm } = JSON.parse(await guest.run('cat /var/lib/kptpd/system-clock.json'));
    expect((await guest.status()).frequency * 1e6).toBeCloseTo(-skewPpm, 3);
    master = startMaster(guest);
    await expectLockOnKernelTimestamps(guest);
  });

  test('a purge leaves nothing, and chrony starts', async () => {
    await guest.run('apt-get purge -y -o Dpkg::Use-Pty=0 kptpd; rm /kptpd.deb');
    await guest.until('chrony', async () => (await states('chrony')) === 'active');
    // chrony makes that socket, since its own configuration names it.
    expect(await guest.run(`find / /run -xdev -name '*kptpd*' -o -name 'ptp4l*' -path '/run/*'`)).toBe(
      '/run/chrony.kptpd.sock',
    );
    expect(await guest.run('cat /etc/passwd /etc/group; ps')).not.toContain('kptpd');
  });
});
