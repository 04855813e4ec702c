import { copyFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Guest } from '../support/guest.ts';
import type { GuestSystem } from '../support/guest-image.ts';
import { cached, PROJECT, run } from '../support/guest-packages.ts';
import { type Options, type Ptp4l, startPtp4l } from '../support/processes.ts';

/** What every Debian system has and maintainer scripts rely on, and no Node. */
const BASE = 'apt bash coreutils dash diffutils findutils grep init-system-helpers libc-bin passwd perl-base sed';
const RELEASED_COMMIT = '58674ae';
const RATES = { logAnnounceInterval: 0, logSyncInterval: -2, logMinDelayReqInterval: -2 };

export const APT = 'DEBIAN_FRONTEND=noninteractive apt-get -y -o Dpkg::Use-Pty=0';
export const INSTALL = `${APT} install /kptpd.deb`;

/** A system with the package at /kptpd.deb. */
export function systemForPackage(suite: string, architecture: 'amd64' | 'arm64'): GuestSystem {
  async function fill(root: string) {
    const { version } = JSON.parse(await readFile(join(PROJECT, 'package.json'), 'utf8'));
    await copyFile(join(PROJECT, `release/kptpd_${version}_${architecture}.deb`), join(root, 'kptpd.deb'));
  }
  return { architecture, suite, packages: BASE.split(' '), fill };
}

/** The amd64 package of the last release, built from its commit. */
export async function releasedPackage() {
  const folder = await cached(['package', RELEASED_COMMIT], async (result, work) => {
    await run('sh', ['-ec', `git archive ${RELEASED_COMMIT} | tar -x -C "$0"`, work], PROJECT);
    await run('npm', ['run', 'package', '--', 'amd64'], work);
    await run('sh', ['-ec', 'mv release/*.deb "$0/kptpd.deb"', result], work);
  });
  return join(folder, 'kptpd.deb');
}

/** It serves this machine's time. */
export function startMaster(guest: Guest, options: Options = {}): Ptp4l {
  return startPtp4l(guest.neighbour, { options: { ...RATES, priority1: 1, ...options } });
}

/** Judged without kptpd's word too: the guest's clock is read over the serial line. */
export async function expectLockOnKernelTimestamps(guest: Guest) {
  await guest.untilStatus('lock', ({ state }) => state === 'locked');
  await guest.until("master's time", async () => {
    const [least, most] = await guest.offsetRangeSeconds();
    return most - least < 0.5 && least < 0.02 && most > -0.02;
  });
  await guest.until('synchronised kernel', async () => (await guest.kernelClock()).isSynchronised);
  const status = await guest.status();
  expect(status.ports[0]).toMatchObject({ transmitStamps: 'kernel', receiveStamps: 'kernel' });
  return status;
}
