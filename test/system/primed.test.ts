import { readFileSync, writeFileSync } from 'node:fs';
import { untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, type Kptpd, STARTING_WRONG, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import { capture } from '../support/tshark.ts';

const test = labTest.concurrent;
const MASTER = { ...FAST_RATES, serverOnly: 1 };
const CLIENT = { ...FAST_RATES, ...STARTING_WRONG };
const PRIMED = 'ptp.v2.sourceportid == 0x8001';

/** Whether the primed source wins depends on the machine, so this asks only that it shows the true offset. */
function untilPrimedMeasures(daemon: Kptpd) {
  return daemon.untilStatus('a true offset from the primed exchange', ({ state, sources, hostOffsetSeconds }) => {
    const { offsetSeconds } = sources.find(({ method }) => method === 'primed') ?? {};
    return state === 'locked' && Math.abs((offsetSeconds ?? Number.NaN) - hostOffsetSeconds) < 20e-6;
  });
}

describeRequiring('the primed exchange', ['addon', 'namespaces', 'ptp4l', 'ptpd', 'tshark', 'dumpcap'], () => {
  test('is valid to tshark, and never reaches ptp4l and ptpd on the same switch', async ({ lab, expect }) => {
    const hosts = [lab.host(), lab.host(), lab.host(), lab.host()];
    lab.bridge(hosts);
    const wires = await Promise.all([capture(hosts[1]), capture(hosts[2])]);
    const statistics = lab.path('ptpd.csv');
    startKptpd(hosts[0], { options: MASTER });
    const client = startKptpd(hosts[1], { options: { ...CLIENT, clientOnly: 1 } });
    const ptp4l = startPtp4l(hosts[2], { options: { ...FAST_RATES, slaveOnly: 1 } });
    const ptpd = startPtpd(hosts[3], { 'ptpengine:preset': 'slaveonly', 'global:statistics_file': statistics });
    await untilPrimedMeasures(client);
    await untilServed(ptp4l);
    await ptpd.until('ptpd to measure', () => /slv,[^,]*, *0\.0000\d*[1-9]/.test(readFileSync(statistics, 'utf8')));

    const rows = await wires[0].read(PRIMED, ['ptp.v2.messagetype', '_ws.expert.message', '_ws.malformed']);
    expect([...new Set(rows.map((row) => row.join('')))].sort()).toEqual(['0x00', '0x01', '0x08', '0x09', '0x0c']);
    expect(await wires[1].read(`${PRIMED} || frame contains "kptp"`, ['frame.number'])).toEqual([]);
  });

  test('does not disturb a ptp4l that overhears it over Ethernet', async ({ lab, expect }) => {
    const hosts = [lab.host(), lab.host(), lab.host()];
    // A bridge that remembers no address is a hub.
    lab.bridge(hosts).ip('link set br0 type bridge ageing_time 0');
    const wire = await capture(hosts[2]);
    const network_transport = 'L2';
    startKptpd(hosts[0], { options: { ...MASTER, network_transport } });
    const client = startKptpd(hosts[1], { options: { ...CLIENT, network_transport, clientOnly: 1 } });
    const ptp4l = startPtp4l(hosts[2], { options: { ...FAST_RATES, network_transport, slaveOnly: 1 } });
    await untilPrimedMeasures(client);
    await untilServed(ptp4l);
    expect(ptp4l.output).not.toMatch(/bad message|fault|failed|UNCALIBRATED to LISTENING/i);
    expect((await wire.read(PRIMED, ['frame.number'])).length).toBeGreaterThan(20);
  });

  test('runs signed along a chain, over IPv6', async ({ lab, expect }) => {
    const [top, middle, bottom] = lab.chain(3);
    const sa_file = lab.path('keys');
    writeFileSync(sa_file, '[security_association]\nspp 1\n1 SHA256-128 ASCII:a-key-for-this-test\n', { mode: 0o600 });
    const shared = { network_transport: 'UDPv6', sa_file, spp: 1, active_key_id: 1 };
    startKptpd(top, { interfaces: ['eth1'], options: { ...MASTER, ...shared } });
    const daemons = [
      startKptpd(middle, { interfaces: ['eth0', 'eth1'], options: { ...CLIENT, ...shared } }),
      startKptpd(bottom, { options: { ...CLIENT, ...shared, clientOnly: 1 } }),
    ];
    for (const { ports } of await Promise.all(daemons.map(untilPrimedMeasures))) {
      expect(ports[0].dropped).toMatchObject({ unauthenticated: 0, replayed: 0, transmit_stamp_lost: 0 });
    }
  });
});
