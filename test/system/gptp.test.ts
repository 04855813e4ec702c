// linuxptp's own files for gPTP and the automotive profile, at both ends of a link.
import { existsSync, readFileSync } from 'node:fs';
import { beforeEach, describe } from 'vitest';
import { medianSize, trueErrorsSeconds, untilInSync, untilServed } from '../support/errors.ts';
import { labTest } from '../support/lab-test.ts';
import { KPTPD, type Launch, outputOf, STARTING_WRONG, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring, skipFor } from '../support/requirements.ts';
import { capture } from '../support/tshark.ts';

const FOLDER = '/usr/share/doc/linuxptp/configs';
const fileOf = (name: string) => readFileSync(`${FOLDER}/${name}.cfg`, 'utf8');

/**
 * No software timestamp meets 800 ns, and a busy machine can hold a process up for three Sync intervals. ptp4l takes
 * a Pdelay_Resp that crosses its choice of a master for a fault. It must clear that after a second and not at once:
 * version 3.1.1 sends no more Pdelay_Req if it clears a fault while LISTENING.
 */
const SOFTWARE = { neighborPropDelayThresh: 20_000_000, syncReceiptTimeout: 16, fault_reset_interval: 0 };

function launch(name: string, options = {}, more: Launch = {}): Launch {
  return { ...more, file: fileOf(name) + (more.file ?? ''), options: { ...SOFTWARE, ...options } };
}

const PROFILES = [
  { profile: 'gptp', master: 'gPTP', client: 'gPTP', rank: { priority1: 200 }, ports: '' },
  {
    profile: 'automotive',
    master: 'automotive-master',
    client: 'automotive-slave',
    rank: {},
    ports: '[eth1]\nserverOnly 1\n',
  },
];

describeRequiring('gPTP beside ptp4l', ['addon', 'namespaces', 'ptp4l', 'tshark', 'dumpcap'], () => {
  beforeEach(({ task, skip }) =>
    skipFor({ task, skip }, existsSync(FOLDER) ? undefined : `${FOLDER} (Debian: linuxptp)`),
  );

  describe.for(PROFILES)('$profile', ({ profile, master, client, rank, ports }) => {
    labTest('kptpd relays between two ptp4l, and tshark reads all that it sends', async ({ lab, expect }) => {
      const [top, middle, bottom] = lab.chain(3);
      const wire = await capture(middle, 'eth1');
      startPtp4l(top, launch(master, rank, { interfaces: ['eth1'] }));
      const relay = startKptpd(middle, launch(client, STARTING_WRONG, { interfaces: ['eth0', 'eth1'], file: ports }));
      const ptp4l = startPtp4l(bottom, launch(client));
      await untilInSync(relay);
      await untilServed(ptp4l);
      expect(medianSize(await trueErrorsSeconds(relay, 9))).toBeLessThan(20e-6);
      expect((await relay.status()).ports).toMatchObject([
        { state: 'SLAVE', asCapable: true, neighborRateRatio: expect.closeTo(1, 3) },
        { state: 'MASTER', asCapable: true },
      ]);

      const fields = ['eth.dst', 'ptp.v2.messagetype', 'ptp.v2.messagelength', 'ptp.as.fu.organizationSubType'];
      const rows = await wire.read(`eth.src == ${middle.addresses('eth1').mac}`, [
        ...fields,
        '_ws.expert.message',
        '_ws.malformed',
      ]);
      expect(new Set(rows.map(([destination]) => destination))).toEqual(new Set(['01:80:c2:00:00:0e']));
      const followUps = rows.filter(([, type]) => Number(type) === 8);
      expect(new Set(followUps.map((row) => row.slice(2, 4).join()))).toEqual(new Set(['76,1']));
      // A path trace of one or two clocks ends each Announce.
      const announceLengths = rows.filter(([, type]) => Number(type) === 11).map(([, , length]) => length);
      expect(announceLengths.filter((length) => length !== '76').at(-1)).toBe(profile === 'gptp' ? '84' : undefined);
      expect(rows.flatMap((row) => row.slice(fields.length)).filter(Boolean)).toEqual([]);
      expect(ptp4l.output).not.toContain('bad message');
    });

    labTest('the commands that scan prints serve a client and follow a master', async ({ lab, expect }) => {
      const [sensor, server] = lab.pair();
      const [grandmaster, follower] = lab.pair();
      const ptp4l = startPtp4l(sensor, launch(client, { slaveOnly: 1 }));
      startPtp4l(grandmaster, launch(master, rank));
      const optionsFrom = async (host, command) => {
        const scan = await outputOf(host, [...KPTPD, 'scan', '-i', 'eth0', '--duration', '4', '--json']);
        const [heard] = JSON.parse(scan).ports;
        expect(heard.profile).toBe(profile);
        const flags = heard[command].replace(/ -s\b/, ' --clientOnly 1').matchAll(/--(\w+) (\S+)/g);
        return Object.fromEntries([...flags].map(([, name, value]) => [name, value]));
      };
      await ptp4l.untilOutput(/INITIALIZING to/);
      const [serve, follow] = await Promise.all([
        optionsFrom(server, 'serveCommand'),
        optionsFrom(follower, 'followCommand'),
      ]);
      const served = startKptpd(server, { options: serve });
      const following = startKptpd(follower, { options: { ...follow, ...STARTING_WRONG } });
      await Promise.all([untilServed(ptp4l), untilInSync(following)]);
      await served.untilStatus('health', ({ healthy }) => healthy);
    });
  });

  labTest(
    'a master that gets no Pdelay_Req is followed by initial_delay, within the bound',
    async ({ lab, expect }) => {
      const [theirs, ours] = lab.pair();
      startPtp4l(theirs, launch('automotive-master'));
      const options = { ...STARTING_WRONG, inhibit_delay_req: 1, initial_delay: 500 };
      const status = await untilInSync(startKptpd(ours, launch('automotive-slave', options)));
      expect(status).toMatchObject({ alarms: [], ports: [{ sent: { Pdelay_Req: 0 } }] });
      expect(status.diagnosis.map(({ code }) => code)).toContain('assumed_delay');
      expect(Math.abs(status.hostOffsetSeconds)).toBeLessThan(status.errorBoundSeconds);
    },
  );

  labTest('a threshold that keeps a port from being capable is named with its line', async ({ lab, expect }) => {
    const [theirs, ours] = lab.pair();
    startPtp4l(theirs, launch('gPTP'));
    // Two drivers' worth of delay, which a veth pair lacks.
    const kptpd = startKptpd(ours, { file: fileOf('gPTP'), options: { ingressLatency: -40_000 } });
    const line =
      fileOf('gPTP')
        .split('\n')
        .findIndex((text) => text.startsWith('neighborPropDelayThresh')) + 1;
    const status = await kptpd.untilStatus('a measured delay', ({ ports }) => ports[0].peerDelaySeconds !== null);
    expect(status.alarms).toEqual(['not_as_capable']);
    expect(status.diagnosis[0].cause).toMatch(/peer delay of \d{5,} ns is above neighborPropDelayThresh 800/);
    expect(status.diagnosis[0].remedy).toContain(`ptp.conf:${line} to "neighborPropDelayThresh 20000000"`);
    expect(status.ports[0]).toMatchObject({ asCapable: false, sent: { Sync: 0, Announce: 0 } });
  });

  labTest("ptp4l obeys kptpd's request for slower Syncs", async ({ lab, expect }) => {
    const [theirs, ours] = lab.pair();
    const wire = await capture(ours);
    startPtp4l(theirs, launch('automotive-master'));
    const kptpd = startKptpd(ours, launch('automotive-slave', STARTING_WRONG));
    const asked = await kptpd.untilStatus('a request', ({ ports }) => ports[0].sent.Signaling > 0);
    await kptpd.untilStatus('more Syncs', ({ ports }) => ports[0].received.Sync > asked.ports[0].received.Sync + 3);
    const fields = ['ptp.v2.messagetype', 'ptp.v2.logmessageperiod', 'ptp.as.sig.tlv.timesyncinterval'];
    const rows = await wire.read('ptp.v2.messagetype == 0 || ptp.v2.messagetype == 12', fields);
    expect(rows.find(([type]) => Number(type) === 12)[2]).toBe('0');
    expect([rows[0][1], rows.at(-1)[1]]).toEqual(['-3', '0']);
  });

  labTest("kptpd obeys requests for slower Syncs, and ptp4l's for the initial rate", async ({ lab, expect }) => {
    const [server, client] = lab.pair();
    const wire = await capture(server);
    const master = startKptpd(server, launch('automotive-master'));
    // A ptp4l that runs free never asks to slow down.
    const first = startKptpd(client, launch('automotive-slave'));
    await master.untilStatus('a request', ({ ports }) => ports[0].received.Signaling > 0);
    await first.stop();
    await untilServed(startPtp4l(client, launch('automotive-slave')));
    const intervals = (await wire.read('ptp.v2.messagetype == 0', ['ptp.v2.logmessageperiod'])).flat();
    expect(intervals.filter((interval, index) => interval !== intervals[index - 1])).toEqual(['-3', '0', '-3']);
  });

  labTest('BMCA noop over UDP, with no other gPTP option, works in both roles', async ({ lab }) => {
    const [ourMaster, theirClient] = lab.pair();
    const [theirMaster, ourClient] = lab.pair();
    const master = { options: { BMCA: 'noop', masterOnly: 1, logSyncInterval: -3, logAnnounceInterval: 0 } };
    startKptpd(ourMaster, master);
    startPtp4l(theirMaster, master);
    await Promise.all([
      untilServed(startPtp4l(theirClient, { options: { slaveOnly: 1 } })),
      untilInSync(startKptpd(ourClient, { options: { BMCA: 'noop', slaveOnly: 1, ...STARTING_WRONG } })),
    ]);
  });
});
