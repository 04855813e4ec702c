// The Containerfile and the Compose file, under Docker in a guest, since the container steers its host's clock.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Guest } from '../support/guest.ts';
import { debianRoot, PROJECT, run } from '../support/guest-packages.ts';
import { Lab } from '../support/namespaces.ts';
import { expectLockOnKernelTimestamps, startMaster } from './support.ts';

const COMPOSE =
  'KPTPD_INTERFACE=eth0 COMPOSE_HTTP_TIMEOUT=300 docker-compose -f /kptpd/packaging/container/compose.yaml';

let lab: Lab;
let guest: Guest;

async function fill(root: string) {
  await mkdir(join(root, 'kptpd'));
  await run('sh', ['-c', 'cp -r --parents packaging/container release/*_amd64.deb "$0"', join(root, 'kptpd')], PROJECT);
  // The guest reaches no registry, so Debian's packages stand in for its image.
  const base = await debianRoot('bookworm', 'amd64', ['dash', 'dpkg', 'libstdc++6']);
  await run('ln', ['-sfn', '/run', join(base, 'var/run')]);
  await run('tar', ['-cf', join(root, 'base.tar'), '-C', base, '.']);
}

beforeAll(async () => {
  lab = new Lab();
  guest = await Guest.boot(lab, {
    architecture: 'amd64',
    suite: 'bookworm',
    packages: ['apparmor', 'docker.io', 'docker-compose'],
    fill,
  });
  startMaster(guest);
});
afterAll(() => lab.close());

test('Compose builds the image and runs it, and it locks the clock of its host', async () => {
  await guest.run('systemd-run dockerd --bridge none --iptables=false');
  await guest.until('Docker', () => guest.run('docker info'));
  await guest.run(`docker import /base.tar debian:12-slim; date -s 2021-03-04; ${COMPOSE} up --detach`);
  await expectLockOnKernelTimestamps(guest);
  expect(await guest.run(`${COMPOSE} exec -T kptpd kptpd status`)).toContain('In sync');
  // CAP_SYS_TIME, CAP_NET_RAW and CAP_NET_BIND_SERVICE.
  expect(await guest.run('cat /proc/$(pidof node)/status')).toMatch(/^CapEff:\s0*2002400$/m);
  expect(await guest.run('docker logs $(docker ps -q)')).not.toMatch(/cannot/i);
  await guest.run(`${COMPOSE} down; cat /var/lib/docker/volumes/*/_data/system-clock.json`);
});
