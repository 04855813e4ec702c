import { untilInSync, untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { WITHOUT_ADDON } from '../support/probe.ts';
import { FAST_RATES, type Kptpd, STARTING_WRONG, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const MASTER = { options: { ...FAST_RATES, priority1: 1 } };
const CLIENT = { options: { ...FAST_RATES, ...STARTING_WRONG, slaveOnly: 1 } };

function untilDiagnosed(daemon: Kptpd, cause: string) {
  return daemon.untilStatus(cause, ({ diagnosis }) => JSON.stringify(diagnosis).includes(cause));
}

describeRequiring('a daemon', ['addon', 'namespaces', 'ptp4l'], () => {
  labTest.for([
    { title: 'with the addon', env: {} },
    { title: 'without the addon', env: WITHOUT_ADDON },
  ])('waits for its interface, its carrier and its address, $title', async ({ env }, { lab }) => {
    const [here, there] = [lab.host(), lab.host()];
    const daemon = startKptpd(here, { ...CLIENT, env });
    await untilDiagnosed(daemon, 'there is no interface named eth0');
    here.ip(`link add eth0 type veth peer name eth0 netns ${there.namespace}`);
    await untilDiagnosed(daemon, 'eth0 is down');
    here.ip('link set eth0 up');
    await untilDiagnosed(daemon, 'eth0 has no carrier');
    there.attach('eth0', 1, 1);
    startPtp4l(there, MASTER);
    await untilDiagnosed(daemon, 'eth0 has no IPv4 address');
    here.attach('eth0', 1, 2);
    await daemon.untilStatus(
      'a lock',
      (status) => status.state === 'locked' && Math.abs(status.hostOffsetSeconds) < 5e-3,
    );
  });

  labTest.for(['UDPv4', 'UDPv6', 'L2'])(
    'on %s recovers a port that flaps or is made again, and stays locked on the other',
    async (network_transport, { lab, expect }) => {
      const [top, middle, bottom] = lab.chain(3);
      const options = { ...FAST_RATES, network_transport };
      startPtp4l(top, { interfaces: ['eth1'], options: { ...options, priority1: 1 } });
      const daemon = startKptpd(middle, { interfaces: ['eth0', 'eth1'], options });
      const servesAClient = async () => {
        const client = startPtp4l(bottom, { options: { ...options, slaveOnly: 1 } });
        await untilServed(client);
        await client.stop();
      };
      await untilInSync(daemon);

      middle.ip('link set eth1 down', 'link set eth1 up');
      await servesAClient();
      middle.ip('link delete eth1');
      lab.link(middle, 'eth1', bottom, 'eth0');
      await servesAClient();

      expect(daemon.output).not.toMatch(/eth0.*FAULTY/);
      expect(await daemon.status()).toMatchObject({ state: 'locked', stepCount: 0 });
    },
  );

  labTest(
    'holds over while its upstream interface is gone, and locks again without a step',
    async ({ lab, expect }) => {
      const [there, here] = lab.pair();
      startKptpd(there, MASTER);
      const daemon = startKptpd(here, CLIENT);
      await untilInSync(daemon);

      here.ip('link delete eth0');
      await daemon.untilStatus('holdover', ({ state, ports }) => state === 'holdover' && ports[0].state === 'FAULTY');
      lab.link(there, 'eth0', here, 'eth0');
      expect(await untilInSync(daemon), daemon.output).toMatchObject({ stepCount: 1, ports: [{ state: 'SLAVE' }] });
    },
  );

  labTest('shares an interface with kptpd and ptp4l in other domains', async ({ lab, expect }) => {
    const [there, here] = lab.pair();
    const inDomain = (domainNumber: number) => ({ ...FAST_RATES, domainNumber, metrics_address: 'off' });
    startPtp4l(there, MASTER);
    const ptp4l = startPtp4l(here, { options: { ...FAST_RATES, slaveOnly: 1 } });
    const clients = [1, 2].map((domain) => {
      startKptpd(there, { options: { ...inDomain(domain), virtual_offset: domain } });
      return startKptpd(here, { options: { ...inDomain(domain), slaveOnly: 1 } });
    });

    await untilServed(ptp4l);
    for (const [index, client] of clients.entries()) {
      expect((await client.untilState('locked')).hostOffsetSeconds).toBeCloseTo(index + 1, 3);
    }
  });

  labTest("locks on the scheduler's timestamps where the driver gives none, and says so", async ({ lab, expect }) => {
    // Packets between macvlans pass no driver but that of the device under them, and ifb timestamps nothing.
    const [hub, ...hosts] = [lab.host(), lab.host(), lab.host()];
    hub.ip('link add sink0 up arp on multicast on type ifb');
    for (const [index, host] of hosts.entries()) {
      hub.ip(`link add link sink0 name eth0 netns ${host.namespace} type macvlan mode bridge`);
      host.attach('eth0', 1, index + 1);
    }
    startKptpd(hosts[0], MASTER);
    const daemon = startKptpd(hosts[1], CLIENT);

    const { hostOffsetSeconds, errorBoundSeconds, pathDelaySeconds, ports } = await daemon.untilState('locked');
    expect(Math.abs(hostOffsetSeconds)).toBeLessThan(errorBoundSeconds ?? 0);
    expect(pathDelaySeconds).toBeGreaterThan(0);
    expect(ports).toMatchObject([{ transmitStamps: 'scheduler', receiveStamps: 'kernel' }]);
    expect(daemon.output).toContain('packet scheduler');
  });
});
