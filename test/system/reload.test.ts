import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('SIGHUP', ['namespaces'], () => {
  labTest('applies what can change, names the rest, and survives a bad file', async ({ lab }) => {
    const [host, peerHost] = lab.pair();
    const path = lab.path('kptpd.conf');
    writeFileSync(path, '[global]\npriority1 10\n');
    const daemon = startKptpd(host, { options: { ...FAST_RATES, f: path } });
    const peer = startKptpd(peerHost, { options: { ...FAST_RATES, priority1: 20 } });
    const reload = (text: string) => {
      writeFileSync(path, text);
      daemon.process.kill('SIGHUP');
    };
    await peer.untilOutput(/state: locked/, 60);

    reload('[global]\npriority1 30\nprioirty2 1\n');
    await daemon.untilOutput(/kptpd.conf:3: unknown option "prioirty2"/);
    expect(await daemon.status()).toMatchObject({ state: 'grandmaster', grandmaster: { priority1: 10 } });

    reload('[global]\npriority1 30\ndomainNumber 5\n');
    await daemon.untilOutput(/need a restart: domainNumber/);
    await daemon.untilStatus('the roles to swap', ({ ports }) => ports[0]?.state === 'SLAVE');
  });
});
