import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { defaultStatusSocket } from '../../../client/status-socket.ts';
import { loadConfiguration } from '../../../daemon/config/configuration.ts';
import { DEFAULT_DAEMON_SETTINGS } from '../../../daemon/config/daemon-settings.ts';
import { defaultStateDir } from '../../../daemon/config/state-dir.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../../protocol/settings.ts';
import { DEFAULT_TRANSPORT_SETTINGS } from '../../../transport/transport.ts';
import { faultOf, load } from './support.ts';

test('an interface alone gives the defaults', () => {
  // The core alone sends its clients nothing unasked, and the daemon measures them.
  expect(loadConfiguration({ i: 'eth0' })).toEqual({
    node: DEFAULT_NODE_SETTINGS,
    daemon: DEFAULT_DAEMON_SETTINGS,
    ports: [
      {
        name: 'eth0',
        settings: { ...DEFAULT_PORT_SETTINGS, measure_clients: 'standard' },
        transport: DEFAULT_TRANSPORT_SETTINGS,
      },
    ],
    notices: [],
  });
});

test('running needs a port', () => {
  expect(() => loadConfiguration({})).toThrow('no port: name an interface with -i');
});

test("a port's section overrules a flag, which overrules [global]", () => {
  const file = '[eth1]\nlogSyncInterval -4\n[global]\nlogSyncInterval -1\npriority1 1\npriority2 2\n[eth2]\n';
  const { node, ports } = load(file, { i: ['eth0', 'eth1'], logSyncInterval: '-2', priority1: '9' });
  expect(node).toMatchObject({ priority1: 9, priority2: 2 });
  expect(ports.map(({ name, settings }) => [name, settings.logSyncInterval])).toEqual([
    ['eth0', -2],
    ['eth1', -4],
    ['eth2', -2],
  ]);
});

describe('values', () => {
  test.each([
    ['priority1\t\t0x7F', { priority1: 127 }],
    ['priority1 010', { priority1: 8 }],
    ['  PRIORITY1 +5   # the best', { priority1: 5 }],
    ['priority1 1\npriority1 2', { priority1: 2 }],
    ['step_threshold 1e-3', { step_threshold: 0.001 }],
    ['step_threshold .5', { step_threshold: 0.5 }],
    ['clientOnly true', { clientOnly: true }],
    ['clock_servo Kalman-Basic', { clock_servo: 'kalman-basic' }],
    ['message_tag rack #2', { message_tag: 'rack #2' }],
    ['uds_file_mode 0600', { uds_file_mode: 0o600 }],
    ['uds_address off', { uds_address: '' }],
    ['metrics_address :9400', { metrics_address: '0.0.0.0:9400' }],
    ['metrics_address [::1]:9400', { metrics_address: '[::1]:9400' }],
    ['clockIdentity 001122.fffe.334455', { clockIdentity: 0x001122fffe334455n }],
    ['clockIdentity 000000.0000.000000', { clockIdentity: undefined }],
    ['chrony_socket /run/c.sock', { chrony_socket: '/run/c.sock', free_running: true }],
    ['acceptable_masters 000000.0000.000001\nacceptable_masters 000000.0000.000002', { acceptable_masters: [1n, 2n] }],
  ])('%j', (lines, expected) => {
    const { node, daemon } = load(`[Global]\n${lines}\n`);
    expect({ ...node, ...daemon }).toMatchObject(expected);
  });

  test('addresses are spelt as the transports spell them', () => {
    const { ports } = load(`
      [eth0]
      network_transport udpv6
      unicast_peers FE80:0:0:0:0:0:0:01%eth0, 2001:DB8::2
      [eth1]
      network_transport L2
      unicast_peers 2-0-0-0-0-AB
      ptp_dst_mac 01:80:C2:00:00:0E`);
    expect(ports.map((port) => port.settings.unicast_peers)).toEqual([
      ['fe80::1', '2001:db8::2'],
      ['02:00:00:00:00:ab'],
    ]);
    expect(ports[1]?.transport.ptp_dst_mac).toBe('01:80:c2:00:00:0e');
  });
});

test('a port takes its masters from the table that it names', () => {
  const { ports } = load(`
    [eth0]
    unicast_master_table 2
    [eth1]
    [unicast_master_table]
    table_id 1
    L2 02:00:00:00:00:01
    [unicast_master_table]
    table_id 2
    logQueryInterval 2
    peer_address 192.0.2.9
    UDPv4 192.0.2.1
    udpv4 192.0.2.2`);
  expect(ports.map((port) => port.settings.unicastMasters)).toEqual([
    { addresses: ['192.0.2.1', '192.0.2.2'], logQueryInterval: 2, peerAddress: '192.0.2.9' },
    undefined,
  ]);
});

describe('faults', () => {
  const table = '[unicast_master_table]\ntable_id 1\n';
  test.each([
    ['[global]\n\nprioirty1 5', 'test.conf:3: unknown option "prioirty1"; did you mean priority1?'],
    ['[global]\npriority1 256', 'test.conf:2: priority1 must be an integer from 0 to 255, not "256"'],
    ['[global]\npriority1', 'test.conf:2: priority1 must be an integer from 0 to 255, but has no value'],
    ['[global]\npriority1=5', 'test.conf:2: write a space between an option and its value'],
    ['[global]\nstep_threshold 0,5', 'step_threshold must be a number, 0 or more, not "0,5"'],
    ['[global]\nstep_threshold 1e999', 'step_threshold must be a number'],
    ['[global]\nmetrics_address 9319', 'metrics_address must be HOST:PORT'],
    [`[global]\nstatus_socket /${'x'.repeat(107)}`, 'must be a path of at most 107 bytes'],
    ['[global]\nleap61 1\nleap59 1', 'test.conf:3: leap59 and leap61 exclude each other'],
    ['[global]\nclock virtual\nchrony_socket /c', 'test.conf:3: feeding chrony needs clock system'],
    ['priority1 5', 'test.conf:1: this line is in no section; put [global] above it'],
    ['[eth0', "test.conf:1: a section's name must stand in brackets"],
    ['[eth 0]', 'test.conf:1: "eth 0" is neither an interface name'],
    ['[eth0]\npriority1 5', 'test.conf:2: priority1 belongs in [global]'],
    ['[eth0]\nunicast_peers ::1', 'test.conf:2: ::1 is not an IPv4 address, which network_transport UDPv4 needs'],
    ['[eth0]\nunicast_master_table 3', 'test.conf:2: there is no [unicast_master_table] with table_id 3'],
    [`${table}[eth0]\nunicast_master_table 1`, 'with table_id 1 lists no master'],
    [`${table}UDPv4 192.0.2`, 'test.conf:3: UDPv4 must be an IPv4 address'],
    [`${table}UDP4 192.0.2.1`, 'did you mean UDPv4?'],
    [`${table}${table}`, 'test.conf:4: there is already a table with table_id 1'],
    ['[unicast_master_table]\nUDPv4 192.0.2.1', 'must start with its table_id'],
  ])('%j', (file, message) => {
    expect(faultOf(file)).toContain(message);
  });

  test('all are named at once, in order', () => {
    expect(faultOf('[eth0]\nudp_ttl 0\n[global]\nclientOnly 2\n', { domainNumber: 'x' }).split('\n')).toEqual([
      'the configuration has 3 faults:',
      '  --domainNumber: domainNumber must be an integer from 0 to 255, not "x"',
      '  test.conf:2: udp_ttl must be an integer from 1 to 255, not "0"',
      '  test.conf:4: clientOnly must be 0 or 1, not "2"',
    ]);
  });

  test('an empty file is pointed out', () => {
    expect(load('').notices).toEqual([expect.stringMatching(/test.conf is empty$/)]);
  });

  test('a misspelt [global] is pointed out', () => {
    expect(load('[gloabl]\nlogSyncInterval -3').notices).toEqual(['[gloabl] is taken for a port; is it [global]?']);
  });
});

test.each(readdirSync('packaging/examples'))('the example %s loads, with its suggestions too', (name) => {
  const example = readFileSync(`packaging/examples/${name}`, 'utf8');
  for (const text of [example, example.replace(/^#(?=\S)/gm, '')]) {
    expect(load(text)).toMatchObject({ notices: [], ports: expect.arrayContaining([expect.anything()]) });
  }
});

test.each([
  ['root', {}, 0, '/run/kptpd/status.sock', '/var/lib/kptpd'],
  ['a user', { XDG_RUNTIME_DIR: '/r', HOME: '/h' }, 1000, '/r/kptpd/status.sock', '/h/.local/state/kptpd'],
  ['a unit', { RUNTIME_DIRECTORY: '/run/a:/run/b', STATE_DIRECTORY: '/s' }, 999, '/run/a/status.sock', '/s'],
])('default paths for %s', (_, env, uid, socket, stateDir) => {
  expect([defaultStatusSocket(env, uid), defaultStateDir(env, uid)]).toEqual([socket, stateDir]);
});
