import { readFileSync } from 'node:fs';
import { medianSize, untilInSync, untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import type { Host } from '../support/namespaces.ts';
import { FAST_RATES, STARTING_WRONG, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const GRANDMASTERS = [
  {
    name: 'ptp4l, in UTC',
    ptpTimescale: false,
    start: (host: Host) => startPtp4l(host, { options: { ...FAST_RATES, priority1: 1 } }),
  },
  {
    // With software timestamps, ptp4l cannot serve TAI.
    name: 'ptpd, in TAI',
    ptpTimescale: true,
    start: (host: Host) =>
      startPtpd(host, {
        'ptpengine:preset': 'masteronly',
        'ptpengine:clock_class': 6,
        'ptpengine:ptp_timescale': 'PTP',
        'ptpengine:utc_offset': 37,
        'ptpengine:utc_offset_valid': 'Y',
      }),
  },
];

describeRequiring('a boundary clock', ['addon', 'namespaces', 'ptp4l', 'ptpd'], () => {
  labTest.for(GRANDMASTERS)(
    'that starts wrong under $name steps once, and soon serves ptp4l within 5 µs',
    async ({ start, ptpTimescale }, { lab, expect }) => {
      const [top, middle] = lab.pair();
      const bottom = lab.host();
      lab.link(middle, 'eth1', bottom, 'eth0');
      start(top);
      const client = startPtp4l(bottom, { options: { ...FAST_RATES, slaveOnly: 1 } });
      const boundary = startKptpd(middle, {
        interfaces: ['eth0', 'eth1'],
        options: { ...FAST_RATES, ...STARTING_WRONG },
      });

      // ptp4l prints an offset each second that it is served, so these are the first 15 s of service on any machine.
      await client.until('15 offsets', () => client.offsetsSeconds().length >= 15);
      const offsets = client.offsetsSeconds().slice(0, 15);
      expect(medianSize(offsets.slice(-9)), `${offsets}`).toBeLessThan(5e-6);
      expect(Math.max(...offsets.map(Math.abs))).toBeLessThan(1e-3);
      expect(await untilInSync(boundary)).toMatchObject({
        stepCount: 1,
        stepsRemoved: 1,
        timeProperties: { ptpTimescale },
        ports: [{ state: 'SLAVE' }, { state: 'MASTER' }],
      });
    },
  );

  labTest('carries time between transports and delay mechanisms', async ({ lab, expect }) => {
    const [middle, top, ...clients] = Array.from({ length: 4 }, () => lab.host());
    for (const [index, host] of [top, ...clients].entries()) lab.link(middle, `eth${index}`, host, 'eth0');
    startPtp4l(top, { options: { ...FAST_RATES, priority1: 1, network_transport: 'L2', delay_mechanism: 'P2P' } });
    const served = ['UDPv6', 'UDPv4'].map((network_transport, index) =>
      startPtp4l(clients[index], { options: { ...FAST_RATES, slaveOnly: 1, network_transport } }),
    );
    const boundary = startKptpd(middle, {
      interfaces: [],
      options: { ...FAST_RATES, ...STARTING_WRONG },
      file: '[eth0]\nnetwork_transport L2\ndelay_mechanism P2P\n[eth1]\nnetwork_transport UDPv6\n[eth2]\n',
    });

    await Promise.all(served.map((client) => untilServed(client)));
    expect((await untilInSync(boundary)).ports).toMatchObject([
      { state: 'SLAVE', transport: 'L2', delayMechanism: 'P2P' },
      { state: 'MASTER', transport: 'UDPv6', delayMechanism: 'E2E' },
      { state: 'MASTER', transport: 'UDPv4', delayMechanism: 'E2E' },
    ]);
  });

  labTest('serves ptpd', async ({ lab, expect }) => {
    const [top, middle, bottom] = lab.chain(3);
    startPtp4l(top, { interfaces: ['eth1'], options: { ...FAST_RATES, priority1: 1 } });
    startKptpd(middle, { interfaces: ['eth0', 'eth1'], options: { ...FAST_RATES, ...STARTING_WRONG } });
    const statistics = lab.path('ptpd.csv');
    const client = startPtpd(bottom, { 'ptpengine:preset': 'slaveonly', 'global:statistics_file': statistics });

    // The columns are time, state, master, path delay and offset.
    const measured = () =>
      readFileSync(statistics, 'utf8')
        .split('\n')
        .map((line) => line.split(','))
        .filter(([, state, , delay]) => state?.trim() === 'slv' && Number(delay) > 0);
    await client.until('ptpd to measure', () => measured().length > 40);
    expect(medianSize(measured().map((columns) => Number(columns[4])))).toBeLessThan(100e-6);
  });
});
