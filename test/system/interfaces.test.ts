// Ports on the interfaces that any kernel has, beside ptp4l. VLANs and bonds are tried in the guest.
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const test = labTest.concurrent;
const LONG_NAME = 'enx-an-alternative-name-of-some-length';

const ptp4lMaster = (host, options = {}, name = 'eth0') =>
  startPtp4l(host, { interfaces: [name], options: { ...FAST_RATES, priority1: 1, ...options } });
const client = (host, options = {}, name = 'eth0') =>
  startKptpd(host, { interfaces: [name], options: { ...FAST_RATES, clientOnly: 1, ...options } });
const scan = (host) => outputOf(host, [...KPTPD, 'scan', '-i', 'eth0', '--duration', '1']);

async function untilAlarm(daemon, code) {
  const { diagnosis } = await daemon.untilStatus(`the alarm ${code}`, ({ alarms }) => alarms.includes(code));
  const { cause, remedy } = diagnosis.find((finding) => finding.code === code);
  return `${cause} ${remedy}`;
}

function moveAddress(host, device) {
  host.ip('address flush dev eth0', `address add ${host.addresses().ipv4}/24 dev ${device}`);
}

describeRequiring('interfaces', ['namespaces', 'addon', 'ptp4l', 'nft'], () => {
  const BRIDGE = ['link add br0 up type bridge mcast_snooping 0', 'link set eth0 master br0'];
  const MACVLAN = ['link add link eth0 name mv0 up type macvlan mode bridge'];

  test.for([
    ['eth0', 'L2', BRIDGE],
    ['br0', 'L2', BRIDGE],
    ['br0', 'UDPv4', BRIDGE],
    ['mv0', 'L2', MACVLAN],
    ['mv0', 'UDPv4', MACVLAN],
    ['uplink', 'UDPv6', ['link property add dev eth0 altname uplink']],
    [LONG_NAME, 'UDPv4', [`link property add dev eth0 altname ${LONG_NAME}`]],
  ])('%s follows and serves ptp4l over %s after %j', async ([name, network_transport, commands], { lab }) => {
    const [peer, host] = lab.pair();
    host.ip(...commands);
    if (['br0', 'mv0'].includes(name)) moveAddress(host, name);
    const master = ptp4lMaster(peer, { network_transport });
    const daemon = client(host, { network_transport, clientOnly: 0, priority1: 100 }, name);
    expect((await daemon.untilState('locked')).ports[0].dropped.duplicate).toBe(0);
    await master.stop();
    const [offsetSeconds] = await startPtp4l(peer, {
      options: { ...FAST_RATES, network_transport },
    }).nextOffsetsSeconds(1);
    expect(Math.abs(offsetSeconds)).toBeLessThan(0.01);
  });

  test("UDP on a bridge's member names the bridge, even when it leads and has no address", async ({ lab }) => {
    const [, host] = lab.pair();
    host.ip(...BRIDGE);
    moveAddress(host, 'br0');
    const daemon = client(host, { clientOnly: 0, priority1: 1 });
    expect(await untilAlarm(daemon, 'link_down')).toMatch(/member of the bridge br0.*Name br0/);
    expect((await daemon.status()).healthy).toBe(false);
  });

  test('a master in another subnet, and then a client there, are named as dropped by rp_filter', async ({ lab }) => {
    const [sensor, host] = lab.pair();
    sensor.ip('address flush dev eth0', 'address add 198.19.7.7/24 dev eth0');
    host.run('sh', '-c', 'echo 1 > /proc/sys/net/ipv4/conf/all/rp_filter');
    sensor.run('sh', '-c', 'echo 0 | tee /proc/sys/net/ipv4/conf/*/rp_filter');
    const master = ptp4lMaster(sensor);
    const daemon = client(host);
    expect(await untilAlarm(daemon, 'rp_filter')).toMatch(/Announce from 198.19.7.7.*ip route add 198.19.7.7 dev eth0/);
    expect(await scan(host)).toContain('rp_filter drops the packets from 198.19.7.7');
    host.ip('route add 198.19.7.7 dev eth0');
    await daemon.untilState('locked');

    await Promise.all([master.stop(), daemon.stop()]);
    host.ip('route del 198.19.7.7');
    startPtp4l(sensor, { options: FAST_RATES });
    expect(await untilAlarm(client(host, { clientOnly: 0, priority1: 1 }), 'rp_filter')).toContain(
      'Delay_Req from 198.19.7.7',
    );
  });

  test("a master whose own firewall drops its clients' requests says so", async ({ lab }) => {
    const [peer, host] = lab.pair();
    host.run('nft', 'table inet test { chain only { type filter hook input priority 0; udp dport 319 drop; }; }');
    startPtp4l(peer, { options: FAST_RATES });
    const daemon = client(host, { clientOnly: 0, priority1: 1 });
    expect(await untilAlarm(daemon, 'requests_blocked')).toContain("UDP port 319 in through this host's firewall");
  });

  test('a master on another transport is named', async ({ lab }) => {
    const [peer, host] = lab.pair();
    ptp4lMaster(peer, { network_transport: 'L2' });
    expect(await untilAlarm(client(host), 'other_transport')).toContain('network_transport L2');
  });
});
