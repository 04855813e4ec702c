import { fileURLToPath } from 'node:url';
import { untilInSync } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const REQUESTER = fileURLToPath(new URL('../../bench/load/requester.ts', import.meta.url));

describeRequiring('a client under a flood of Delay_Req', ['addon', 'namespaces'], () => {
  labTest('sheds and counts it, stays locked, and still answers for its status', async ({ lab, expect }) => {
    const [there, here] = lab.pair();
    const master = startKptpd(there, { options: { ...FAST_RATES, priority1: 1 } });
    const daemon = startKptpd(here, { options: { ...FAST_RATES, slaveOnly: 1 } });
    const before = await untilInSync(daemon);

    const flood = there.start([process.execPath, '--import', 'tsx', REQUESTER, 'eth0']);
    flood.process.stdin?.end(JSON.stringify({ perSecond: 1e7, seconds: 4, bundle: 43, to: here.addresses().ipv4 }));
    const during = await daemon.untilStatus('shedding', ({ ports }) => ports[0].dropped.overload > 0);
    const sentBefore = (await master.status()).ports[0].sent.Sync;
    await flood.exited;

    const syncsSent = (await master.status()).ports[0].sent.Sync - sentBefore;
    const after = await daemon.status();
    expect(after).toMatchObject({ state: 'locked', stepCount: before.stepCount });
    expect(after.ports[0].dropped.transmit_stamp_lost).toBe(0);
    expect(after.ports[0].received.Sync - during.ports[0].received.Sync).toBeGreaterThanOrEqual(0.6 * syncsSent);
  });
});
