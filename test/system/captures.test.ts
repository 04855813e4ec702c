// Real captures, taken here with tcpdump and dumpcap: the codec against tshark, and `kptpd replay`.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadConfiguration } from '../../daemon/config/configuration.ts';
import { encodeSigned, isAuthentic } from '../../protocol/security/authentication.ts';
import { ReplayGuard } from '../../protocol/security/replay-guard.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { MESSAGE_TYPES } from '../../protocol/wire/messages.ts';
import { dissect, expectDecodedAsTshark } from '../protocol/tshark.ts';
import { type Host, Lab } from '../support/namespaces.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const FILTER = 'udp port 319 or udp port 320 or ether proto 0x88f7';
const RATES = { ...FAST_RATES, logSyncInterval: -4 };
const KEYS = '[security_association]\nspp 0\n1 SHA256-128 ASCII:a-key-for-this-test-only\n';

/** Captures of other people's traffic are not ours to ship. Those in this folder are checked as well. */
function ownCaptures(ending: string) {
  const folder = process.env.KPTPD_CAPTURES;
  return folder ? readdirSync(folder).flatMap((name) => (name.endsWith(ending) ? join(folder, name) : [])) : [];
}

describeRequiring('captures', ['addon', 'namespaces', 'ptp4l', 'pmc', 'ptpd', 'tcpdump', 'tshark'], () => {
  const lab = new Lab();
  const files: Record<string, string> = {};
  const keyFile = lab.path('signed.sa');

  async function record(name: string, host: Host, flags: string, file = lab.path('capture')) {
    const [program, ...rest] = flags.split(' ');
    const filter = program === 'dumpcap' ? ['-f', FILTER] : ['-Z', 'root', FILTER];
    const recorder = host.start([program, ...rest, '-w', file, ...filter]);
    expect(await recorder.exited, recorder.output).toBe(0);
    files[name] = file;
  }

  async function recordSwitch() {
    const hosts = [lab.host(), lab.host(), lab.host()];
    const [master, first, second] = hosts;
    lab.bridge(hosts);
    startPtp4l(master, { options: { ...RATES, priority1: 1 } });
    startPtpd(second, { 'ptpengine:preset': 'slaveonly' });
    await startPtp4l(first, { options: { ...RATES, slaveOnly: 1 } }).nextOffsetsSeconds(1);
    const recordings = Promise.all([
      record('first', first, 'tcpdump -i eth0 -c 500'),
      record('second', second, 'tcpdump -i any -y LINUX_SLL -c 500 --nano'),
      record('master', master, 'tcpdump -i eth0 -c 500 --nano'),
    ]);
    const ask = () => outputOf(second, ['pmc', '-i', 'eth0', 'GET DEFAULT_DATA_SET']);
    const asking = setInterval(ask, 1000);
    await recordings.finally(() => clearInterval(asking));
  }

  function recordPeerDelay() {
    const [master, client] = lab.pair();
    const options = { ...RATES, network_transport: 'L2', delay_mechanism: 'P2P' };
    startPtp4l(master, { options: { ...options, priority1: 1 } });
    startPtp4l(client, { options: { ...options, slaveOnly: 1 } });
    return Promise.all([
      record('peer delay', client, 'dumpcap -q -i eth0 -c 700'),
      record('peer delay master', master, 'tcpdump -i eth0 -c 700 --nano'),
    ]);
  }

  async function recordUnicast() {
    const [master, client] = lab.pair();
    const options = { ...RATES, network_transport: 'UDPv6', unicast_req_duration: 10 };
    const table = `[unicast_master_table]\ntable_id 1\nlogQueryInterval 0\nUDPv6 ${master.addresses().ipv6}\n`;
    startPtp4l(master, { options: { ...options, priority1: 1, unicast_listen: 1, inhibit_multicast_service: 1 } });
    startKptpd(client, { options: { ...options, clientOnly: 1, unicast_master_table: 1 }, file: table });
    await record('unicast', client, 'tcpdump -i any -y LINUX_SLL2 -c 600');
  }

  // Debian's ptp4l is too old to sign.
  function recordSigned() {
    const [master, client] = lab.pair();
    writeFileSync(keyFile, KEYS, { mode: 0o600 });
    const options = { ...RATES, sa_file: keyFile, spp: 0, active_key_id: 1 };
    startKptpd(master, { options: { ...options, serverOnly: 1 } });
    startKptpd(client, { options: { ...options, clientOnly: 1 } });
    return record('signed', client, 'tcpdump -i eth0 -c 100', keyFile.replace(/sa$/, 'pcap'));
  }

  beforeAll(() => Promise.all([recordSwitch(), recordPeerDelay(), recordUnicast(), recordSigned()]));
  afterAll(() => lab.close());

  const replay = (file: string, input?: Buffer) =>
    spawnSync(KPTPD[0], [KPTPD[1], 'replay', file, '--json'], { encoding: 'utf8', input });

  test('every type of message decodes as tshark decodes it', () => {
    const { first, unicast, signed } = files;
    const packets = [first, files['peer delay'], unicast, signed, ...ownCaptures('.pcap')].flatMap(dissect);
    packets.forEach(expectDecodedAsTshark);
    expect([...new Set(packets.map(({ bytes }) => decode(bytes).body?.type))]).toEqual(
      expect.arrayContaining([...MESSAGE_TYPES]),
    );
  });

  test('signed messages verify, and sign again to the same bytes', () => {
    for (const sa_file of [keyFile, ...ownCaptures('.sa')]) {
      const spp = readFileSync(sa_file, 'utf8').match(/^spp\s+(\d+)/m)[1];
      const [port] = loadConfiguration({ i: ['eth0'], sa_file, spp, active_key_id: '1' }).ports;
      const { association } = port.settings.authentication;
      const guard = new ReplayGuard();
      const packets = dissect(sa_file.replace(/sa$/, 'pcap'));
      expect(packets.length).toBeGreaterThan(0);
      for (const { bytes } of packets) {
        const signed = decode(bytes);
        expect(isAuthentic(signed, bytes, association)).toBe(true);
        expect(guard.admit(signed, association.seqid_window, 0)).toBe(true);
        const activeKeyId = signed.tlvs.at(-1).value.readUInt32BE(2);
        const again = encodeSigned({ ...signed, tlvs: signed.tlvs.slice(0, -1) }, { association, activeKeyId });
        expect(again).toEqual(bytes.subarray(0, again.length));
      }
    }
  });

  test.each([
    ['first', '02'],
    ['second', '03'],
    ['peer delay', '02'],
    ['unicast', '02'],
  ])('replay finds the client that took the capture "%s", and predicts its Syncs', (name, member) => {
    const { status, stdout, stderr } = replay(files[name]);
    expect(status, stderr).toBe(0);
    expect(stderr).toMatch(new RegExp(`a capture on 020000.fffe.00..${member}-1.*coarser.*steered`, 's'));
    const [kalman] = JSON.parse(stdout).comparisons[0].estimators;
    expect(kalman.scoredSyncs).toBeGreaterThan(10);
    expect(kalman.medianSeconds).toBeLessThan(50e-6);
  });

  test.each(['first', 'peer delay'])('replay reads the capture "%s" in gzip as it does the plain one', (name) => {
    const packed = lab.path('capture.gz');
    writeFileSync(packed, gzipSync(readFileSync(files[name])));
    expect(replay(packed)).toMatchObject({ status: 0, stdout: replay(files[name]).stdout });
  });

  test('replay reads a pipe that is cut off', () => {
    const result = replay('-', readFileSync(files.first).subarray(0, -7));
    expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining('cut off') });
  });

  test.each(['master', 'peer delay master'])('replay refuses a capture from a %s', (name) => {
    expect(replay(files[name])).toMatchObject({ status: 1, stderr: expect.stringContaining('capture on a client') });
  });
});
