import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { Probe, WITHOUT_ADDON } from '../support/probe.ts';
import { describeRequiring } from '../support/requirements.ts';
import { capture } from '../support/tshark.ts';

const KINDS = [
  { title: 'UDPv4', network_transport: 'UDPv4', address: 'ipv4', env: {} },
  { title: 'UDPv6', network_transport: 'UDPv6', address: 'ipv6', env: {} },
  { title: 'L2', network_transport: 'L2', address: 'mac', env: {} },
  { title: 'UDPv4 without the addon', network_transport: 'UDPv4', address: 'ipv4', env: WITHOUT_ADDON },
  { title: 'UDPv6 without the addon', network_transport: 'UDPv6', address: 'ipv6', env: WITHOUT_ADDON },
] as const;

const idsHeard = (probe: Probe) =>
  probe
    .events('received')
    .map(({ id }) => id)
    .sort();

/** Sends event messages until one has a timestamp. */
async function sendUntilTimestamped(probe: Probe, firstId: number, to?: string) {
  let id = firstId;
  await probe.until('a transmit timestamp', () => {
    probe.send('event', id++, to);
    return probe.events('timestamped').some((timestamped) => timestamped.id >= firstId);
  });
}

describeRequiring('a transport', ['addon', 'namespaces'], () => {
  describe.for(KINDS)('on $title', ({ network_transport, address, env }) => {
    const launch = { settings: { network_transport }, env };

    labTest('reaches the neighbour on its own interface, and neither itself nor its other port', async ({ lab }) => {
      const [left, middle, right] = lab.chain(3);
      const [sender, upper, lower, beyond] = await Promise.all([
        Probe.up(left, { ...launch, name: 'eth1' }),
        Probe.up(middle, { ...launch, name: 'eth0' }),
        Probe.up(middle, { ...launch, name: 'eth1' }),
        Probe.up(right, launch),
      ]);
      for (const [index, to] of ['multicast', 'peer-multicast', middle.addresses()[address]].entries()) {
        sender.send('event', index + 1, to);
        sender.send('general', index + 4, to);
      }
      const [timestamps, arrivals] = await Promise.all([
        sender.untilEvents('timestamped', 3),
        upper.untilEvents('received', 6),
      ]);
      lower.send('event', 7);
      await beyond.untilEvents('received');

      expect([sender, upper, lower, beyond].map(idsHeard)).toEqual([[], [1, 2, 3, 4, 5, 6], [], [7]]);
      expect(arrivals.find(({ id }) => id === 6)?.from).toBe(left.addresses('eth1')[address]);
      for (const sent of timestamps) {
        const delayNs = Number((arrivals.find(({ id }) => id === sent.id)?.timestampNs ?? 0n) - sent.timestampNs);
        expect(Math.abs(delayNs)).toBeLessThan(2e9);
      }
      const source = env === WITHOUT_ADDON ? 'user' : 'kernel';
      expect(await sender.status()).toMatchObject({ receiveStamps: source, transmitStamps: source });
      expect(sender.output.includes('user-space timestamps')).toBe(source === 'user');
    });

    labTest('shares its interface with another daemon', async ({ lab }) => {
      const [a, b] = lab.pair();
      const [sender, ...listeners] = await Promise.all([a, b, b].map((host) => Probe.up(host, launch)));
      sender.send('event', 1);
      sender.send('general', 2);
      await Promise.all(listeners.map((listener) => listener.untilEvents('received', 2)));
      expect(listeners.map(idsHeard)).toEqual([
        [1, 2],
        [1, 2],
      ]);
    });
  });

  labTest.for([
    { network_transport: 'UDPv4', capability: 'net_bind_service', remedy: 'CAP_NET_BIND_SERVICE' },
    { network_transport: 'L2', capability: 'net_raw', remedy: 'CAP_NET_RAW' },
  ] as const)('names $remedy when it lacks that', async ({ network_transport, capability, remedy }, { lab }) => {
    const under = ['setpriv', '--bounding-set', `-${capability}`];
    const probe = new Probe(lab.pair()[0], { settings: { network_transport }, under });
    expect(await probe.exited).toBe(1);
    expect(probe.output).toContain(`Run as root, or with ${remedy}`);
  });

  labTest.for([
    { title: 'with the addon', env: {} },
    { title: 'without the addon', env: WITHOUT_ADDON },
  ])('goes on when its address changes, $title', async ({ env }, { lab }) => {
    const [a, b] = lab.pair();
    const [sender, listener] = await Promise.all([Probe.up(a, { env }), Probe.up(b)]);
    a.ip(`address delete ${a.addresses().ipv4}/24 dev eth0`, 'address add 198.18.1.77/24 dev eth0');
    await sender.until('a message from the new address', () => {
      sender.send('general', 1);
      return listener.events('received').some(({ from }) => from === '198.18.1.77');
    });
  });

  labTest('refuses L2 without the addon, and says why', async ({ lab }) => {
    const probe = new Probe(lab.pair()[0], { settings: { network_transport: 'L2' }, env: WITHOUT_ADDON });
    expect(await probe.exited).toBe(1);
    expect(probe.output).toContain('the L2 transport on eth0 needs the native addon');
  });

  labTest.for(['UDPv4', 'UDPv6', 'L2'] as const)(
    "takes the scheduler's timestamps over %s while the driver gives none",
    async (network_transport, { lab }) => {
      // A bridge has no timestamps of its own: it gives those of its ports, and an ifb device has none.
      const [host, peer] = [lab.host(), lab.host()];
      host.ip('link add br0 type bridge mcast_snooping 0', 'link add sink0 master br0 up type ifb');
      host.attach('br0', 9, 1);
      const probe = await Probe.up(host, { name: 'br0', settings: { network_transport } });
      await sendUntilTimestamped(probe, 1);
      expect(await probe.status()).toMatchObject({ transmitStamps: 'scheduler', receiveStamps: 'kernel' });
      expect(probe.events('notice')).toEqual([
        { kind: 'notice', level: 'info', text: expect.stringMatching(/packet scheduler/) },
      ]);

      host.ip(`link add port0 master br0 up type veth peer name eth0 netns ${peer.namespace}`);
      peer.attach('eth0', 9, 2);
      host.ip('link delete sink0');
      let id = 1000;
      await probe.until('kernel timestamps', async () => {
        probe.send('event', id++);
        return (await probe.status()).transmitStamps === 'kernel';
      });
    },
  );

  labTest(
    'sends event messages from a socket that no epoll set holds, and that takes no broadcast',
    async ({ lab }) => {
      const [a, b] = lab.pair();
      const probe = await Probe.up(a);
      const broadcast = `const s = dgram.createSocket('udp4').bind(() => {
      s.setBroadcast(true);
      s.send(Buffer.alloc(44), 319, '198.18.1.255', () => s.close());
    })`;
      b.run(process.execPath, '-e', broadcast);
      await probe.untilEvents('received');

      const folder = `/proc/${probe.pid}/fdinfo`;
      const watched = readdirSync(folder).flatMap((fd) =>
        [...readFileSync(`${folder}/${fd}`, 'utf8').matchAll(/^tfd: +(\d+)/gm)].map(([, target]) => target),
      );
      const sockets = [...a.run('ss', '-Hlunp', 'sport = :319').matchAll(/UNCONN +(\d+).*fd=(\d+)/g)];
      expect(sockets.map(([, queuedBytes]) => queuedBytes)).toEqual(['0', '0']);
      expect(sockets.map(([, , fd]) => watched.includes(fd)).sort()).toEqual([false, true]);
      expect((await probe.status()).dropped.overload).toBe(0);
    },
  );

  labTest(
    'pairs timestamps rightly when the same bytes go to a dead peer, a slow one and a known one',
    async ({ lab }) => {
      const hosts = [lab.host(), lab.host(), lab.host()];
      lab.bridge(hosts);
      const [unknown, known] = hosts.slice(1).map((host) => host.addresses());
      hosts[0].ip(`neighbour add ${known.ipv4} lladdr ${known.mac} dev eth0`);
      const [sender, ...listeners] = await Promise.all(hosts.map((host) => Probe.up(host)));
      // The kernel refuses the first, a broadcast; the second never answers ARP.
      for (const to of ['198.18.1.255', '198.18.1.99', unknown.ipv4, known.ipv4]) sender.send('event', 1, to);

      const timestamps = await sender.untilEvents('timestamped', 2);
      expect(timestamps.map(({ to }) => to).sort()).toEqual([unknown.ipv4, known.ipv4]);
      for (const [index, listener] of listeners.entries()) {
        const [arrival] = await listener.untilEvents('received');
        const sent = timestamps.find(({ to }) => to === hosts[index + 1].addresses().ipv4);
        expect(sent?.timestampNs).toBeLessThan(arrival.timestampNs as bigint);
      }
      // A send is what notices that an earlier timestamp is overdue.
      let id = 2;
      await sender.until('a lost timestamp', async () => {
        sender.send('event', id++, known.ipv4);
        return (await sender.status()).dropped.transmit_stamp_lost > 0;
      });
      expect(await sender.status()).toMatchObject({
        transmitStamps: 'kernel',
        dropped: { send_failed: 1, transmit_stamp_lost: 1 },
      });
    },
  );
});

describeRequiring('a transport behind a queue', ['addon', 'namespaces', 'tc'], () => {
  labTest('gets the timestamps that come after the send has returned', async ({ lab }) => {
    const [a, b] = lab.pair();
    a.run(...'tc qdisc add dev eth0 root tbf rate 64kbit burst 200 limit 10000'.split(' '));
    const [sender, listener] = await Promise.all([Probe.up(a), Probe.up(b)]);
    for (let id = 1; id <= 8; id++) sender.send('event', id);

    const [timestamps, arrivals] = await Promise.all([
      sender.untilEvents('timestamped', 8),
      listener.untilEvents('received', 8),
    ]);
    const times = timestamps.flatMap(({ timestampNs }, index) => [timestampNs, arrivals[index].timestampNs as bigint]);
    expect(times.toSorted((x, y) => Number(x - y))).toEqual(times);
  });
});

describeRequiring('packets on the wire', ['addon', 'namespaces', 'tshark', 'dumpcap'], () => {
  labTest('carry the DSCP, TTL, scope and addresses that were set', async ({ lab }) => {
    const [a, b] = lab.pair();
    const wire = await capture(b);
    const marks = { dscp_event: 46, dscp_general: 34, udp_ttl: 5, udp6_scope: 5, ptp_dst_mac: '01:80:c2:00:00:0e' };
    for (const network_transport of ['UDPv4', 'UDPv6', 'L2'] as const) {
      const settings = { ...marks, network_transport };
      const [sender, listener] = await Promise.all([Probe.up(a, { settings }), Probe.up(b, { settings })]);
      sender.send('event', 1);
      sender.send('general', 2);
      await listener.untilEvents('received', 2);
    }

    const fields = 'ip.dst ipv6.dst ip.ttl ipv6.hlim ip.dsfield.dscp ipv6.tclass.dscp udp.port udp.length eth.dst';
    const rows = await wire.read('eth', fields.split(' '));
    expect(rows.map((row) => row.filter(Boolean).join(' '))).toEqual([
      '224.0.1.129 5 46 319,319 52 01:00:5e:00:01:81',
      '224.0.1.129 5 34 320,320 52 01:00:5e:00:01:81',
      'ff05::181 5 46 319,319 54 33:33:00:00:01:81',
      'ff05::181 5 34 320,320 54 33:33:00:00:01:81',
      '01:80:c2:00:00:0e',
      '01:80:c2:00:00:0e',
    ]);
  });
});
