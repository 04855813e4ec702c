// What each method really shows of ptp4l and ptpd. They run free on the host's clock, so a server whose virtual clock is
// 37 s ahead has clients that are truly 37 s behind.
import { writeFileSync } from 'node:fs';
import { readRoute } from '../../cli/status-client.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const test = labTest.concurrent;
const SERVER = { ...FAST_RATES, serverOnly: 1, virtual_offset: 37 };
const AUTOMOTIVE_CLIENT = {
  network_transport: 'L2',
  ptp_dst_mac: '01:80:C2:00:00:0E',
  transportSpecific: 1,
  delay_mechanism: 'P2P',
  follow_up_info: 1,
  asCapable: 'true',
  BMCA: 'noop',
  inhibit_announce: 1,
  ignore_source_id: 1,
};
const ptp4l = (options) => (host) => startPtp4l(host, { options: { ...FAST_RATES, slaveOnly: 1, ...options } });
const ptpd = (options) => (host) => startPtpd(host, { 'ptpengine:preset': 'slaveonly', ...options });

describeRequiring('the clients that we serve', ['addon', 'namespaces', 'ptp4l', 'ptpd'], () => {
  test.for([
    ['ptp4l', 'management', {}, ptp4l({})],
    ['ptp4l', 'peer_delay', { profile: 'automotive' }, ptp4l(AUTOMOTIVE_CLIENT)],
    ['ptp4l', 'net_sync_monitor', { measure_clients: 'nsm' }, ptp4l({ net_sync_monitor: 1, hybrid_e2e: 1 })],
    ['ptpd', 'delay_request', {}, ptpd({ 'ptpengine:management_enable': 'N' })],
    ['ptpd', 'peer_delay', { delay_mechanism: 'P2P' }, ptpd({ 'ptpengine:delay_mechanism': 'P2P' })],
  ])('%s is caught 37 s off by %s, and missed when it stops', async ([, method, options, start], { lab, expect }) => {
    const [host, sensor] = lab.pair();
    const expected_clients = sensor.addresses().mac;
    const client = start(sensor);
    const server = startKptpd(host, { options: { ...SERVER, ...options, expected_clients } });
    const status = await server.untilStatus('an alarm', ({ alarms }) => alarms.includes('client_offset'), 90);
    const [{ offset, expected }] = status.ports[0].clients;
    expect([offset.method, expected]).toEqual([method, true]);
    expect(Math.abs(offset.seconds + 37)).toBeLessThan(offset.boundSeconds ?? 0.01);
    const text = await outputOf(host, [...KPTPD, 'status', '--status_socket', server.statusSocket]);
    expect(text).toMatch(new RegExp(`ago +-37.0 s.*${method}`));
    const { clocks } = await readRoute({ socketPath: server.statusSocket }, '/tree');
    expect(clocks).toMatchObject([
      { firstBad: false },
      { depth: 1, firstBad: true, offsetSeconds: expect.closeTo(-37, 1) },
    ]);

    await client.stop();
    await server.untilOutput(/alarm client_missing: /);
  });

  test('ptpd answers management too', async ({ lab, expect }) => {
    const [host, sensor] = lab.pair();
    ptpd({})(sensor);
    const server = startKptpd(host, { options: { ...SERVER, virtual_offset: 0.25 } });
    const { ports } = await server.untilStatus(
      'a claim',
      (s) => s.ports[0].clients[0]?.offset?.method === 'management',
    );
    expect(ports[0].clients[0].offset.seconds).toBeCloseTo(-0.25, 1);
  });

  test("linuxptp's nsm measures a client of ours", async ({ lab, expect }) => {
    const [top, host] = lab.pair();
    const monitor = lab.host();
    lab.link(host, 'eth1', monitor, 'eth0');
    startPtp4l(top, { options: { ...FAST_RATES, priority1: 1 } });
    const options = { ...FAST_RATES, clientOnly: 1, net_sync_monitor: 1, free_running: 1, virtual_offset: 0.25 };
    const client = startKptpd(host, { interfaces: ['eth0', 'eth1'], options });
    await client.untilState('locked');
    const file = lab.path('nsm.conf');
    writeFileSync(file, '[global]\ntime_stamping software\ntx_timestamp_timeout 1000\n');
    const answer = await client.until('a measurement', async () => {
      const output = await outputOf(monitor, ['nsm', '-f', file, '-i', 'eth0', `NSM ${host.addresses('eth1').ipv4}`]);
      return output.includes('COMPLETE') && output;
    });
    const field = (name) => new RegExp(`^\\s+${name} +(.*)`, 'm').exec(answer)[1];
    // nsm prints its own clock minus the other's.
    expect(Number(field('offset')) / 1e9).toBeCloseTo(-0.25, 2);
    expect(Number(field('offsetFromMaster')) / 1e9).toBeCloseTo(0.25, 2);
    expect(['portState', 'parentPortAddress', 'stepsRemoved', 'grandmasterPriority1'].map(field)).toEqual([
      'LISTENING',
      `1 ${top.addresses().ipv4}`,
      '1',
      '1',
    ]);
  });
});
