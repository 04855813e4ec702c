// A grandmaster on a real kernel, whose real chronyd loses its NTP server.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Guest } from '../support/guest.ts';
import { withLab } from '../support/namespaces.ts';
import { startKptpd } from '../support/processes.ts';

test('a grandmaster announces what chronyd has, and degrades while that has no source', () =>
  withLab(async (lab) => {
    const guest = await Guest.boot(lab);
    const { neighbour } = guest;
    const file = lab.path('chrony.conf');
    writeFileSync(file, `local stratum 1\nallow\ncmdport 0\nbindcmdaddress /\npidfile ${lab.path('chronyd.pid')}\n`);
    const startServer = () => neighbour.start(['chronyd', '-x', '-d', '-u', 'root', '-f', file]);
    const client = startKptpd(neighbour, { options: { clientOnly: 1 } });
    const untilClass = (wanted, seconds = 150) =>
      client.untilStatus(`class ${wanted}`, ({ grandmaster }) => grandmaster?.clockClass === wanted, seconds);

    await guest.run(`
      printf 'server ${neighbour.addresses().ipv4} minpoll 1 maxpoll 1\\nrtcsync\\nmakestep 0.01 3\\n' > /etc/chrony/chrony.conf
      kptpd install-service -i eth0
      printf '[global]\\npriority1 64\\nfree_running 1\\nquality_from_host 1\\nholdover_limit 20\\n[eth0]\\n' > /etc/kptpd/gm.conf
      systemctl start chrony kptpd@gm`);
    await untilClass(248);

    const server = startServer();
    const served = await untilClass(6);
    expect(served.timeProperties).toMatchObject({ timeTraceable: true, timeSource: 0x50 });
    expect(served.grandmaster.clockAccuracy).toBeLessThan(0x2f);
    await client.untilState('locked', 150);

    await server.stop();
    expect((await untilClass(7, 240)).timeProperties.timeTraceable).toBe(false);
    expect((await guest.kernelClock()).isSynchronised).toBe(true);
    await guest.untilStatus('alarm', ({ alarms }) => alarms.includes('source_lost'));
    await untilClass(52);

    startServer();
    await untilClass(6, 240);
    await guest.untilStatus('health', ({ healthy }) => healthy);
  }));
