// Other PTP programs on the daemon's own host.
import { untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { WITHOUT_ADDON } from '../support/probe.ts';
import { FAST_RATES, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const test = labTest.concurrent;

/** Joins the group as an audio receiver would, and says when it hears a Sync. */
const LISTENER = `
  const socket = dgram.createSocket({ type: 'udp4', reuseAddr: true });
  socket.on('message', (bytes) => (bytes[0] & 0xf) === 0 && console.log('Sync'));
  socket.bind(319, () => socket.addMembership('224.0.1.129', process.argv[1]));`;

describeRequiring('on the same host', ['addon', 'namespaces', 'ptp4l'], () => {
  test.for([
    ['with the addon', {}],
    ['without the addon', WITHOUT_ADDON],
  ])('multicast_loopback lets a program hear Sync, %s, and the daemon not itself', async ([, env], { lab, expect }) => {
    const [host, other] = lab.pair();
    const master = startKptpd(host, { options: { ...FAST_RATES, priority1: 1, multicast_loopback: 1 }, env });
    const listener = host.start([process.execPath, '-e', LISTENER, host.addresses().ipv4]);
    const client = startPtp4l(other, { options: { ...FAST_RATES, slaveOnly: 1 } });
    await listener.untilOutput(/Sync/);
    await (env === WITHOUT_ADDON ? client.nextOffsetsSeconds(1) : untilServed(client));
    const { healthy, ports } = await master.status();
    expect([healthy, ports[0].dropped.own_message]).toEqual([true, 0]);
  });

  test.for([
    ['UDPv4', 'UDPv4'],
    ['UDPv6', 'UDPv4'],
    ['L2', 'L2'],
    ['L2', 'UDPv4'],
  ])(
    'a ptp4l over %s is named on its own interface, beside a port over %s',
    async ([theirs, ours], { lab, expect }) => {
      const [, host] = lab.chain(3);
      const ptp4l = startPtp4l(host, { interfaces: ['eth1'], options: { network_transport: theirs } });
      await ptp4l.untilOutput(/to LISTENING/);
      const kptpd = startKptpd(host, { interfaces: ['eth0', 'eth1'], options: { network_transport: ours } });
      const othersIn = ({ diagnosis }) => diagnosis.filter(({ code }) => code === 'other_daemon');
      const status = await kptpd.untilStatus('a finding', (each) => othersIn(each).length > 0);
      expect(othersIn(status)).toMatchObject([
        { port: 'eth1', cause: expect.stringContaining(`ptp4l (pid ${ptp4l.pid})`) },
      ]);
      await kptpd.untilOutput(/notice other_daemon: /);
      await ptp4l.stop();
      await kptpd.untilStatus('no finding', (each) => othersIn(each).length === 0);
    },
  );
});
