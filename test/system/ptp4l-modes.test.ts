import { describe } from 'vitest';
import { untilInSync, untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import type { Host } from '../support/namespaces.ts';
import { FAST_RATES, type Launch, type Options, STARTING_WRONG, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import { capture } from '../support/tshark.ts';

const ADDRESS_KINDS = { UDPv4: 'ipv4', UDPv6: 'ipv6', L2: 'mac' } as const;

interface Mode {
  readonly title: string;
  readonly transport: keyof typeof ADDRESS_KINDS;
  readonly master?: Options;
  readonly client?: Options;
  readonly negotiated?: boolean;
  /** Which messages kptpd sends as the master and as the client; those by unicast are marked with a "u". */
  readonly sends: readonly [master: string, client: string];
}

const TYPE_NAMES: Record<number, string> = {
  0: 'Sync',
  1: 'Delay_Req',
  2: 'Pdelay_Req',
  3: 'Pdelay_Resp',
  8: 'Follow_Up',
  9: 'Delay_Resp',
  10: 'Pdelay_Resp_Follow_Up',
  11: 'Announce',
  12: 'Signaling',
  13: 'Management',
};

const END_TO_END = ['Announce Delay_Resp Follow_Up Sync uManagement', 'Delay_Req'] as const;
const PDELAY = 'Pdelay_Req Pdelay_Resp Pdelay_Resp_Follow_Up';
const PEER_TO_PEER = [`Announce Follow_Up ${PDELAY} Sync`, PDELAY] as const;
/** These clients must keep their master throughout, and a busy machine can hold that up for several seconds. */
const CLIENT = { ...FAST_RATES, slaveOnly: 1, announceReceiptTimeout: 60 };
const P2P = { delay_mechanism: 'P2P' };
const NEGOTIATED = {
  master: { unicast_listen: 1, inhibit_multicast_service: 1 },
  negotiated: true,
  sends: ['uAnnounce uDelay_Resp uFollow_Up uManagement uSignaling uSync', 'uDelay_Req uSignaling'],
} as const;

const MODES: readonly Mode[] = [
  { title: 'end-to-end', transport: 'UDPv4', sends: END_TO_END },
  { title: 'end-to-end', transport: 'UDPv6', sends: END_TO_END },
  { title: 'end-to-end', transport: 'L2', sends: END_TO_END },
  { title: 'peer delay', transport: 'UDPv4', master: P2P, client: P2P, sends: PEER_TO_PEER },
  { title: 'peer delay', transport: 'L2', master: P2P, client: P2P, sends: PEER_TO_PEER },
  { title: 'Auto', transport: 'UDPv6', master: P2P, client: { delay_mechanism: 'Auto' }, sends: PEER_TO_PEER },
  {
    title: 'hybrid',
    transport: 'UDPv4',
    master: { hybrid_e2e: 1 },
    client: { hybrid_e2e: 1 },
    sends: ['Announce Follow_Up Sync uDelay_Resp uManagement', 'uDelay_Req'],
  },
  { title: 'negotiated unicast', transport: 'UDPv4', ...NEGOTIATED },
  { title: 'negotiated unicast', transport: 'UDPv6', ...NEGOTIATED },
  { title: 'negotiated unicast', transport: 'L2', ...NEGOTIATED },
];

function masterLaunch(mode: Mode): Launch {
  return { options: { ...FAST_RATES, network_transport: mode.transport, priority1: 1, ...mode.master } };
}

/** The same text configures both programs. */
function clientLaunch(mode: Mode, master: Host, options?: Options): Launch {
  const address = master.addresses()[ADDRESS_KINDS[mode.transport]];
  const table = `[unicast_master_table]\ntable_id 1\nlogQueryInterval -1\n${mode.transport} ${address}\n`;
  return {
    interfaces: [],
    options: { ...CLIENT, network_transport: mode.transport, ...mode.client, ...options },
    file: mode.negotiated ? `${table}[eth0]\nunicast_master_table 1\n` : '[eth0]\n',
  };
}

describeRequiring('beside ptp4l', ['addon', 'namespaces', 'ptp4l', 'tshark', 'dumpcap'], () => {
  describe.for(MODES)('$title on $transport', (mode) => {
    labTest('kptpd is master and client, and tshark finds nothing wrong in what it sends', async ({ lab, expect }) => {
      const [ourMaster, theirClient] = lab.pair();
      const [theirMaster, ourClient] = lab.pair();
      const wires = await Promise.all([capture(ourMaster), capture(ourClient)]);
      const server = startKptpd(ourMaster, masterLaunch(mode));
      startPtp4l(theirMaster, masterLaunch(mode));
      const ptp4l = startPtp4l(theirClient, clientLaunch(mode, ourMaster, { fault_reset_interval: 'ASAP' }));
      const kptpd = startKptpd(ourClient, clientLaunch(mode, theirMaster, STARTING_WRONG));
      const measured = server.untilStatus("the client's offset", ({ ports }) => Boolean(ports[0].clients[0]?.offset));
      await Promise.all([untilServed(ptp4l), untilInSync(kptpd), measured]);
      // When ptp4l selects a master it forgets its open Pdelay_Req, and takes any peer's answer to that for a fault.
      const selectedAt = ptp4l.output.length;

      const fields = ['ptp.v2.messagetype', 'ptp.v2.flags.unicast', '_ws.expert.message', '_ws.malformed'];
      const captures = [ourMaster, ourClient].map((host, role) =>
        wires[role].read(`eth.src == ${host.addresses().mac}`, fields),
      );
      for (const [role, rows] of (await Promise.all(captures)).entries()) {
        const kinds = new Set(
          rows.map(([type, unicast]) => `${/1|True/.test(unicast) ? 'u' : ''}${TYPE_NAMES[Number(type)]}`),
        );
        expect([...kinds].sort().join(' ')).toBe(mode.sends[role]);
        expect(rows.flatMap((row) => row.slice(2)).filter(Boolean)).toEqual([]);
      }
      expect(ptp4l.output).not.toContain('bad message');
      expect(ptp4l.output.slice(selectedAt)).not.toMatch(/fault|rogue/i);
    });
  });
});

describeRequiring('with ptp4l over time', ['addon', 'namespaces', 'ptp4l'], () => {
  const negotiated: Mode = { title: 'negotiated unicast', transport: 'UDPv4', ...NEGOTIATED };

  labTest(
    'unicast grants are renewed in both roles, and expire when their client has gone',
    async ({ lab, expect }) => {
      // The shortest that ptp4l asks for.
      const shortGrants = { unicast_req_duration: 10 };
      const [ourMaster, theirClient] = lab.pair();
      const [theirMaster, ourClient] = lab.pair();
      const server = startKptpd(ourMaster, masterLaunch(negotiated));
      startPtp4l(theirMaster, masterLaunch(negotiated));
      const ptp4l = startPtp4l(theirClient, clientLaunch(negotiated, ourMaster, shortGrants));
      const kptpd = startKptpd(ourClient, clientLaunch(negotiated, theirMaster, shortGrants));
      await Promise.all([untilServed(ptp4l), untilInSync(kptpd)]);

      await ptp4l.nextOffsetsSeconds(11);
      expect(ptp4l.output).not.toContain('UNCALIBRATED to');
      expect(kptpd.output).not.toContain('SLAVE to');
      expect((await kptpd.status()).sampleAgeSeconds).toBeLessThan(2);
      expect((await server.status()).ports[0].grantCount).toBe(2);

      await ptp4l.stop('SIGKILL');
      await server.untilStatus('the grants to expire', ({ ports }) => ports[0].grantCount === 0);
    },
  );

  labTest('several peers on one link get an explanation, and the port works when one is left', async ({ lab }) => {
    const hosts = [lab.host(), lab.host(), lab.host()];
    lab.bridge(hosts);
    startPtp4l(hosts[0], { options: { ...FAST_RATES, ...P2P, priority1: 1, fault_reset_interval: 'ASAP' } });
    const extra = startPtp4l(hosts[1], {
      options: { ...FAST_RATES, ...P2P, slaveOnly: 1, fault_reset_interval: 'ASAP' },
    });
    const kptpd = startKptpd(hosts[2], { options: { ...FAST_RATES, ...P2P, ...STARTING_WRONG, slaveOnly: 1 } });

    await kptpd.untilStatus('an explanation', ({ diagnosis }) =>
      /several|more than one/i.test(JSON.stringify(diagnosis)),
    );
    await extra.stop();
    await untilInSync(kptpd);
  });
});
