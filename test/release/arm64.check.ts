import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Guest } from '../support/guest.ts';
import { Lab } from '../support/namespaces.ts';
import { expectLockOnKernelTimestamps, INSTALL, startMaster, systemForPackage } from './support.ts';

let lab: Lab;
let guest: Guest;

beforeAll(async () => {
  lab = new Lab();
  guest = await Guest.boot(lab, systemForPackage('bookworm', 'arm64'));
});
afterAll(() => lab.close());

test('the arm64 package installs', async () => {
  await guest.run(`${INSTALL}; kptpd install-service -i eth0`);
  expect(await guest.run('/usr/lib/kptpd/node -p process.arch')).toBe('arm64');
});

test.each(['UDPv4', 'L2'])('it locks the system clock to ptp4l over %s', async (network_transport) => {
  const master = startMaster(guest, { network_transport });
  onTestFinished(() => master.stop());
  await guest.run(`
    systemctl stop kptpd
    date -s 2021-03-04
    printf '[global]\\nclientOnly 1\\nnetwork_transport ${network_transport}\\n[eth0]\\n' > /etc/kptpd/kptpd.conf
    kptpd install-service --start`);
  expect(await expectLockOnKernelTimestamps(guest)).toMatchObject({ stepCount: 1 });
});
