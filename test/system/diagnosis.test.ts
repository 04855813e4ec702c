// Each fault is brought about for real, and must be named by the daemon that suffers it.
import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { readStatus } from '../../cli/status-client.ts';
import { labTest } from '../support/lab-test.ts';
import type { Host } from '../support/namespaces.ts';
import { FAST_RATES, type Kptpd, type Options, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const test = labTest.concurrent;
const DEADLINE_SECONDS = 45;

function startMaster(host: Host, options: Options = {}) {
  return startPtp4l(host, { options: { ...FAST_RATES, priority1: 1, ...options } });
}

function startNode(host: Host, options: Options = {}, file?: string) {
  return startKptpd(host, { options: { ...FAST_RATES, ...options }, file });
}

function startClient(host: Host, options: Options = {}, file?: string) {
  return startNode(host, { clientOnly: 1, ...options }, file);
}

/** Waits until these are the daemon's only alarms. Returns the status, and all its findings as text. */
function untilAlarms(daemon: Kptpd, alarms: string[], state?: string) {
  const probe = async () => {
    const status = await readStatus(daemon.statusSocket);
    expect(status).toMatchObject({ alarms, state: state ?? status.state });
    return {
      status,
      text: status.diagnosis.map(({ code, cause, remedy }) => `${code}: ${cause} ${remedy}`).join('\n'),
    };
  };
  return daemon.until(`the alarms [${alarms}]`, probe, DEADLINE_SECONDS);
}

async function untilFinding(daemon: Kptpd, code: string) {
  const probe = async () => (await readStatus(daemon.statusSocket)).diagnosis.find((each) => each.code === code);
  return daemon.until(`the finding ${code}`, probe, DEADLINE_SECONDS);
}

/** Replaces the host's firewall with one that drops what matches. */
function firewall(host: Host, hook: 'input' | 'output', match: string) {
  const chain = `chain only { type filter hook ${hook} priority 0; ${match} drop; }`;
  host.run('nft', `flush ruleset; table inet test { ${chain}; }`);
}

describeRequiring('diagnosis', ['namespaces', 'addon', 'ptp4l', 'nft'], () => {
  test('an empty wire, then another domain, then a master, which is then lost', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const node = startNode(host, { holdover_limit: 4 });
    const alone = await untilAlarms(node, ['nothing_heard', 'default_grandmaster'], 'grandmaster');
    expect(alone.text).toContain('UDP ports 319 and 320');
    expect(alone.status.healthy).toBe(false);

    const stranger = startMaster(upstream, { domainNumber: 24 });
    const deaf = await untilAlarms(node, ['other_domains', 'default_grandmaster']);
    expect(deaf.text).toContain('--domainNumber 24');
    // The log looks at the alarms once a second, so a shorter one would never reach it.
    await node.untilOutput(/alarm other_domains: /);
    await stranger.stop();

    const master = startMaster(upstream);
    expect((await untilAlarms(node, [], 'locked')).status).toMatchObject({ healthy: true, diagnosis: [] });
    await node.untilOutput(/alarm other_domains on eth0 cleared/);
    await master.stop();
    await node.untilOutput(/alarm holdover: .*alarm holdover_expired: /s);
  });

  test('only PTPv1', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const client = startClient(host);
    // A version 1 Sync: versionPTP, versionNetwork, and the default subdomain.
    const send = `socket.send(Buffer.from('\\0\\x01\\0\\x01_DFLT'.padEnd(124, '\\0')), 319, '${host.addresses().ipv4}')`;
    upstream.start([
      process.execPath,
      '-e',
      `const socket = dgram.createSocket('udp4'); setInterval(() => ${send}, 250)`,
    ]);
    expect((await untilAlarms(client, ['ptp_v1'])).text).toContain(`PTPv1 from ${upstream.addresses().ipv4}`);
    expect(client.output.match(/ignoring PTPv1/g)).toHaveLength(1);
  });

  test('a firewall that drops Announce, then Sync, then Follow_Up', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    firewall(host, 'input', 'udp dport 320');
    startMaster(upstream);
    const client = startClient(host);
    expect((await untilAlarms(client, ['no_announce'])).text).toContain('UDP port 320');
    firewall(host, 'input', 'udp dport 319');
    expect((await untilAlarms(client, ['no_sync'])).text).toContain('UDP port 319');
    firewall(host, 'input', 'udp dport 320 @th,68,4 8');
    await untilAlarms(client, ['no_follow_up']);
  });

  test("a firewall that drops Delay_Req, the master's and then our own", async ({ lab }) => {
    const [upstream, host] = lab.pair();
    firewall(upstream, 'input', 'udp dport 319');
    startMaster(upstream);
    const client = startClient(host);
    expect((await untilAlarms(client, ['no_delay_response'])).text).toContain('Delay_Req gets no Delay_Resp');
    firewall(host, 'output', 'udp dport 319');
    await untilAlarms(client, ['send_failing']);
    for (const each of [upstream, host]) each.run('nft', 'flush ruleset');
    await untilAlarms(client, [], 'locked');
  });

  test('a port held by another process, then a link that is down', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const holder = host.start([
      process.execPath,
      '-e',
      "dgram.createSocket('udp4').bind(319, () => console.log('bound'))",
    ]);
    await holder.untilOutput(/bound/);
    const client = startClient(host);
    expect((await untilAlarms(client, ['port_taken'])).text).toContain(String(holder.pid));
    upstream.ip('link set eth0 down');
    await holder.stop();
    expect((await untilAlarms(client, ['link_down'])).text).toContain('eth0 has no carrier');
  });

  test('an offset of 37 s on a clock that runs free', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    startMaster(upstream);
    const client = startClient(host, { virtual_offset: -37, free_running: 1 });
    expect((await untilAlarms(client, ['utc_offset'])).text).toMatch(/37.0 s apart.*TAI and UTC.*free_running is set/s);
  });

  test('a refused step', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    startMaster(upstream);
    const client = startClient(host, { virtual_offset: 100, max_step: 10 });
    expect((await untilAlarms(client, ['step_refused'])).text).toMatch(/-100 s .* max_step \(10.0 s\)/);
  });

  test.for<[string, Options, Options]>([
    ['delay_mechanism_mismatch', { delay_mechanism: 'P2P' }, {}],
    ['unacceptable_master', { clockClass: 187 }, { clock_class_threshold: 6 }],
    ['duplicate_identity', { clockIdentity: '001122.fffe.334455' }, { clockIdentity: '001122.fffe.334455' }],
    ['other_transport_specific', { transportSpecific: 1 }, {}],
  ])('%s', async ([code, masterOptions, clientOptions], { lab }) => {
    const [upstream, host] = lab.pair();
    startMaster(upstream, masterOptions);
    expect((await untilAlarms(startClient(host, clientOptions), [code])).text).toContain(upstream.addresses().ipv4);
  });

  test.for<[string, Options]>([
    ['passive', { clockClass: 6 }],
    ['frequency_limit', { virtual_skew: 200, max_frequency: 50_000 }],
    ['slewing', { virtual_offset: 30, first_step_threshold: 0 }],
  ])('%s', async ([code, options], { lab }) => {
    const [upstream, host] = lab.pair();
    startMaster(upstream);
    expect(await untilFinding(startNode(host, options), code)).toMatchObject({ alarm: code === 'frequency_limit' });
  });

  test('a boundary clock upstream that cannot lock', async ({ lab }) => {
    const [upstream, middle, host] = lab.chain(3);
    firewall(middle, 'input', 'udp dport 319');
    startPtp4l(upstream, { interfaces: ['eth1'], options: { ...FAST_RATES, priority1: 1 } });
    startKptpd(middle, { interfaces: ['eth0', 'eth1'], options: FAST_RATES });
    const client = startClient(host);
    await untilFinding(client, 'upstream_not_locked');
    await untilAlarms(client, [], 'unlocked');
  });

  test('a master that does not sign', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const keys = lab.path('keys');
    writeFileSync(keys, '[security_association]\nspp 1\n1 SHA256-128 ASCII:a-key-for-this-test-only\n', {
      mode: 0o600,
    });
    startMaster(upstream);
    const client = startClient(host, { sa_file: keys, spp: 1, active_key_id: 1 });
    const { status } = await untilAlarms(client, ['authentication_failed']);
    expect(JSON.stringify(status) + client.output).not.toContain('a-key-for');
  });

  test('several peers on a link', async ({ lab }) => {
    const hosts = [lab.host(), lab.host(), lab.host()] as const;
    lab.bridge(hosts);
    startMaster(hosts[0], { delay_mechanism: 'P2P' });
    startMaster(hosts[1], { delay_mechanism: 'P2P', priority1: 200 });
    const finding = await untilFinding(startClient(hosts[2], { delay_mechanism: 'P2P' }), 'several_peers');
    expect(finding.remedy).toContain('E2E');
  });

  test('a master that does not offer unicast, then one that refuses the rate', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const master = startNode(upstream, { serverOnly: 1 });
    const table = `[unicast_master_table]\ntable_id 1\nlogQueryInterval -1\nUDPv4 ${upstream.addresses().ipv4}\n`;
    const client = startClient(host, { unicast_master_table: 1, logSyncInterval: 11 }, table);
    expect((await untilFinding(master, 'unicast_not_offered')).cause).toContain(host.addresses().ipv4);
    expect((await untilAlarms(client, ['no_grant'])).text).toContain('unicast_listen 1');
    await master.stop();
    startNode(upstream, { serverOnly: 1, unicast_listen: 1 });
    expect((await untilAlarms(client, ['grant_refused'])).text).toContain('slower rates');
  });

  test.for<[string, Options, Options, string, RegExp]>([
    [
      'gPTP, as a server',
      { profile: 'gptp', serverOnly: 1 },
      {},
      'other_transport_specific',
      /default profile, over UDPv4/,
    ],
    ['gPTP, as a client', { profile: 'gptp', clientOnly: 1 }, {}, 'other_transport_specific', /Set profile default/],
    [
      'the automotive profile',
      { profile: 'automotive' },
      {},
      'other_transport_specific',
      /default profile, over UDPv4/,
    ],
    ['another domain', { serverOnly: 1 }, { domainNumber: 3 }, 'other_domains', /Set domainNumber 3/],
    ['another transport', { serverOnly: 1, network_transport: 'L2' }, {}, 'other_transport', /network_transport UDPv4/],
  ])('a camera of the default profile, while we run %s', async ([, ours, theirs, code, pattern], { lab }) => {
    const [camera, host] = lab.pair();
    startMaster(camera, { priority1: 128, ...theirs });
    const { status, text } = await untilAlarms(startNode(host, ours), [code]);
    expect(text).toMatch(pattern);
    expect([text.includes(camera.addresses().ipv4), status.healthy]).toEqual([true, false]);
  });

  test.for(['gptp', 'automotive'])('%s on a bridge, and then on its member', async (profile, { lab }) => {
    const sensor = lab.host();
    const host = lab.bridge([sensor]);
    const options = { ...FAST_RATES, profile, serverOnly: 1 };
    startNode(sensor, { profile, clientOnly: 1 });
    const onBridge = startKptpd(host, { interfaces: ['br0'], options });
    expect((await untilAlarms(onBridge, ['bridge_device'])).text).toContain('port0, instead of br0');
    await onBridge.stop();
    const onMember = startKptpd(host, { interfaces: ['port0'], options });
    await onMember.untilStatus('a client', ({ healthy, ports }) => healthy && ports[0].clients.length === 1);
  });

  test('a grandmaster that nobody chose, but that has a client', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const standIn = startNode(upstream, { virtual_offset: 1 });
    await untilFinding(startClient(host), 'stand_in_grandmaster');
    await untilAlarms(standIn, ['default_grandmaster'], 'grandmaster');
  });
});
