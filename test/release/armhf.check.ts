// 32-bit ARM, on Debian 13 and its own Node 20.19. There time_t has 64 bits, and in the prebuilt addon it has 32.
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { COMPILERS, compileAddon } from '../../scripts/addon-compiler.js';
import { Guest } from '../support/guest.ts';
import { debianRoot, PROJECT, run } from '../support/guest-packages.ts';
import { Lab } from '../support/namespaces.ts';
import { expectLockOnKernelTimestamps, startMaster } from './support.ts';

const HOME = '/opt/kptpd';
const ADDON = 'native/prebuilds/linux-arm/kptpd.node';
const ADDON_TESTS = ['addon', 'host-time', 'unix-datagram'].map((name) => `test/transport/${name}.test.ts`);

let lab: Lab;
let guest: Guest;

async function fill(root: string) {
  // The adjtimex of Debian 13's 32-bit busybox prints its 64-bit fields wrongly.
  const older = await debianRoot('bookworm', 'armhf', ['busybox-static']);
  await run('cp', [join(older, 'bin/busybox'), join(root, 'usr/bin/adjtimex')]);
  const home = join(root, HOME);
  await mkdir(home, { recursive: true });
  const tracked = (await run('git', ['ls-files'], PROJECT)).trim().split('\n');
  await run('cp', ['-r', '--parents', ...tracked, 'dist', home], PROJECT);
  await run('npm', ['ci', '--prefix', home, '--ignore-scripts', '--cpu=arm', '--libc=glibc', '--no-audit'], home);
  await run('cp', [join(PROJECT, ADDON), join(root, 'time32.node')]);
  const built = compileAddon('time64', COMPILERS.arm.command, ['-O2', '-D_TIME_BITS=64', '-D_FILE_OFFSET_BITS=64']);
  await rename(built, join(root, 'time64.node'));
  await rm(join(built, '..'), { recursive: true });
}

beforeAll(async () => {
  lab = new Lab();
  guest = await Guest.boot(lab, { architecture: 'armhf', suite: 'trixie', packages: ['nodejs'], fill });
  startMaster(guest);
});
afterAll(() => lab.close());

describe.each([32, 64])('the addon with a %i-bit time_t', (bits) => {
  test('passes its tests', async () => {
    const output = await guest.run(`
      cd ${HOME}
      install -D /time${bits}.node ${ADDON}
      node -p "process.arch + ' ' + require('./${ADDON}').constants.SIZEOF_TIMEVAL"
      NO_COLOR=1 KPTPD_REQUIRE_ALL=1 node node_modules/vitest/vitest.mjs run --project unit ${ADDON_TESTS.join(' ')}`);
    expect(output).toContain(`arm ${bits / 4}\n`);
    expect(output).toContain(`Test Files  ${ADDON_TESTS.length} passed`);
  });

  test('locks the system clock to ptp4l', async () => {
    await guest.run(`date -s 2021-03-04; node ${HOME}/dist/daemon/main.js install-service -i eth0 --start`);
    expect(await expectLockOnKernelTimestamps(guest)).toMatchObject({ stepCount: 1 });
  });

  test.each([
    ['SOCK /run/chrony.kptpd.sock', 'chrony_socket /run/chrony.kptpd.sock'],
    ['SHM 0', 'clock_servo ntpshm'],
  ])('feeds chrony through %s', async (reference, option) => {
    await guest.run(`
      printf 'port 0\\nrefclock ${reference} refid PTP poll 1\\n' > /etc/chrony/chrony.conf
      install -D -m 644 ${HOME}/packaging/systemd/chrony-socket.conf /etc/systemd/system/chrony.service.d/kptpd.conf
      printf '[global]\\nclientOnly 1\\n${option}\\n[eth0]\\n' > /etc/kptpd/chrony.conf
      systemctl daemon-reload
      systemctl stop kptpd
      systemctl start chrony kptpd@chrony`);
    await guest.until('choice by chrony', async () => /#\* PTP/.test(await guest.run('chronyc -n sources')));
    await guest.run('systemctl stop chrony kptpd@chrony');
  });
});
