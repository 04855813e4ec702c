import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { skipFor } from '../../support/requirements.ts';
import { faultOf, load } from './support.ts';

const FOLDER = '/usr/share/doc/linuxptp/configs';

test.for([
  ['gPTP', { profile: 'gptp' }],
  ['automotive-master', { profile: 'automotive' }],
  ['automotive-slave', { profile: 'automotive', s: true }],
])("a profile is linuxptp's %s.cfg, but for the threshold", ([name, flags], context) => {
  skipFor(context, existsSync(FOLDER) ? undefined : `${FOLDER} (Debian: linuxptp)`);
  const inForce = ({ node, ports: [{ settings, transport }] }) => ({ ...node, ...settings, ...transport });
  expect(inForce(load('[eth0]', flags))).toEqual({
    ...inForce(load(readFileSync(`${FOLDER}/${name}.cfg`), { i: 'eth0' })),
    neighborPropDelayThresh: 20_000_000,
    measure_clients: 'standard',
  });
});

test('given options win over a profile, wherever either stands', () => {
  const file = '[global]\nlogSyncInterval -1\n[eth0]\n[eth1]\nprofile automotive\ninhibit_announce 0';
  const { node, ports, notices } = load(file);
  expect([node.priority1, notices]).toEqual([128, []]);
  expect(ports).toMatchObject([
    { settings: { follow_up_info: false }, transport: { network_transport: 'UDPv4' } },
    {
      settings: { serverOnly: true, logSyncInterval: -1, inhibit_announce: false },
      transport: { network_transport: 'L2' },
    },
  ]);
  expect(load('[global]\npriority1 5', { profile: 'gptp' }).node).toMatchObject({ priority1: 5, priority2: 248 });
});

test.each([
  ['BMCA noop\n[eth0]', 'test.conf:2: BMCA noop needs a fixed role for port eth0'],
  ['profile automotive\n[eth0]\nserverOnly 0', 'test.conf:2: BMCA noop needs a fixed role for port eth0'],
  ['follow_up_info 1', 'test.conf:2: gPTP needs delay_mechanism P2P'],
  ['profile gptp\ndelay_mechanism E2E', 'test.conf:3: gPTP needs delay_mechanism P2P'],
  ['profile gptp\ninhibit_delay_req 1', 'test.conf:3: inhibit_delay_req 1 needs asCapable true'],
  ['gmCapable 0\nserverOnly 1\n[eth0]', 'test.conf:2: gmCapable 0, with every port serverOnly'],
  ['profile avb', 'test.conf:2: profile must be default, gptp or automotive'],
])('%j is refused by its line', (lines, message) => {
  expect(faultOf(`[global]\n${lines}`)).toContain(message);
});

test.each([
  ['profile gptp\nneighborPropDelayThresh 800', 'test.conf:3: software timestamps rarely meet'],
  ['profile gptp\nnetwork_transport UDPv4', 'test.conf:3: network_transport UDPv4 overrules profile gptp'],
  ['clientOnly 1\ninhibit_announce 1', 'test.conf:3: to follow a master that sends no Announce'],
  ['profile automotive\nclientOnly 1\ninhibit_delay_req 1', 'test.conf:4: a port that follows a master measures'],
])('%j gets a notice that names its line', (lines, message) => {
  expect(load(`[global]\n${lines}`).notices).toEqual([expect.stringContaining(message)]);
});

test("clients are measured under the automotive profile, but not against the user's inhibit_delay_req", () => {
  const measuring = (lines) => load(`[eth0]\nprofile automotive\n${lines}`).ports[0]?.settings.measure_clients;
  expect(['', 'inhibit_delay_req 1', 'inhibit_delay_req 1\nmeasure_clients standard'].map(measuring)).toEqual([
    'standard',
    'off',
    'standard',
  ]);
});

test('expected clients may be named in each way, and get the spelling that the port reports', () => {
  const line = '001122.FFFE.334455, 00:11:22:ff:fe:33:44:66 2-0-0-0-0-A 192.0.2.7 FE80::1122:3344:5566';
  expect(load(`[eth0]\nexpected_clients ${line}`).ports[0]?.settings.expected_clients).toEqual([
    0x001122fffe334455n,
    0x001122fffe334466n,
    '02:00:00:00:00:0a',
    '192.0.2.7',
    'fe80::1122:3344:5566',
  ]);
});
