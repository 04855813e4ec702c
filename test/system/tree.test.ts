import { untilInSync } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('kptpd tree', ['addon', 'namespaces', 'ptp4l', 'ptpd'], () => {
  labTest('draws ptp4l, ptpd and kptpd from a leaf, and then the client that has gone', async ({ lab, expect }) => {
    const [top, middle] = lab.pair();
    const leaves = [lab.host(), lab.host(), lab.host()];
    for (const [index, leaf] of leaves.entries()) lab.link(middle, `eth${index + 1}`, leaf, 'eth0');
    startPtp4l(top, { options: { ...FAST_RATES, priority1: 1 } });
    const interfaces = ['eth0', 'eth1', 'eth2', 'eth3'];
    startKptpd(middle, { interfaces, options: { ...FAST_RATES, userDescription: 'rack' } });
    const asker = startKptpd(leaves[0], { options: { ...FAST_RATES, clientOnly: 1 } });
    const ptp4l = startPtp4l(leaves[1], { options: { ...FAST_RATES, slaveOnly: 1 } });
    startPtpd(leaves[2], { 'ptpengine:preset': 'slaveonly' });
    await Promise.all([untilInSync(asker), ptp4l.nextOffsetsSeconds(1)]);

    const tree = (...flags) => outputOf(leaves[0], [...KPTPD, 'tree', '--status_socket', asker.statusSocket, ...flags]);
    const measured = { pathDelaySeconds: expect.closeTo(0, 3), offsetSeconds: expect.closeTo(0, 3) };
    await asker.until('the whole tree', async () => {
      expect(JSON.parse(await tree('--json')).clocks).toMatchObject([
        { depth: 0, source: 'management', state: 'MASTER', address: top.addresses().ipv4 },
        { depth: 1, source: 'kptpd', state: 'locked', name: 'rack', ...measured },
        { depth: 2, source: 'kptpd', state: 'locked', ...measured },
        { depth: 2, source: 'management', address: leaves[1].addresses().ipv4, ...measured },
        { depth: 2, source: 'management', state: 'SLAVE', ...measured },
      ]);
      return true;
    });

    await ptp4l.stop();
    const gone = /First bad hop: .*\(rack\) to 020000.fffe.000302: silent/;
    await asker.until('the silent client', async () => gone.test(await tree()));
    const overHttp = `fetch('http://127.0.0.1:9319/tree').then(({ status }) => console.log(status))`;
    expect(await outputOf(leaves[0], [process.execPath, '-e', overHttp])).toBe('404\n');
  });
});
