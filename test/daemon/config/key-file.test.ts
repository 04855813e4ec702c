import { expect, test } from 'vitest';
import { effectiveConfiguration } from '../../../daemon/config/effective.ts';
import { faultOf, inspect, load, save } from './support.ts';

const KEYS = `
[security_association]
spp 0
1 SHA256-128 HEX:00ff10
2 sha256 3 B64:YWJj
3 AES128 HEX:000102030405060708090a0b0c0d0e0f

[security_association]
spp 7
seqid_window 20
allow_mutable 1
9 SHA256 ASCII:#hunter2
`;

const using = (keys: string, lines = 'spp 0\nactive_key_id 1') => `[global]\nsa_file ${save('keys', keys)}\n${lines}\n`;

test('each port gets the association and key that it names', () => {
  const ports = '[eth0]\nspp 0\nactive_key_id 2\n[eth1]\nspp 7\nactive_key_id 9\n[eth2]';
  const configuration = load(using(KEYS, ports));
  const keys = [
    { id: 1, icvLength: 16, secret: Buffer.from([0, 255, 16]) },
    { id: 2, icvLength: 32, secret: Buffer.from('abc') },
  ];
  const key9 = { id: 9, icvLength: 32, secret: Buffer.from('#hunter2') };
  expect(configuration.ports.map((port) => port.settings.authentication)).toEqual([
    { activeKeyId: 2, association: { spp: 0, seqid_window: 3, allow_mutable: false, keys } },
    { activeKeyId: 9, association: { spp: 7, seqid_window: 20, allow_mutable: true, keys: [key9] } },
    undefined,
  ]);
  expect(configuration.notices).toEqual(['spp 0: AES is not supported, so messages signed with key 3 are dropped']);
});

test('the effective configuration holds no key', () => {
  const json = JSON.stringify(effectiveConfiguration(inspect(using(KEYS, 'spp 7\nactive_key_id 9\n[eth0]')).choices));
  expect(json).toContain('"active_key_id":9');
  expect(json).not.toMatch(/hunter2|secret|Buffer/);
});

test('a key file that all can read is pointed out', () => {
  expect(load(`[global]\nsa_file ${save('open', KEYS, 0o644)}`).notices.join()).toMatch(/every user can read .*open/);
});

test.each([
  ['spp 1\nactive_key_id 1', 'keys has no association with spp 1'],
  ['spp 0', 'spp needs active_key_id'],
  ['active_key_id 1', 'active_key_id needs spp'],
  ['spp 0\nactive_key_id 4', 'has no key 4'],
  ['spp 0\nactive_key_id 3', 'is an AES key'],
  ['spp 0\nactive_key_id 1\nsa_file off', 'spp needs sa_file'],
  ['sa_file /nonexistent', 'test.conf:3: cannot read /nonexistent'],
])('%j is refused, so that nothing is sent unsigned', (lines, message) => {
  expect(faultOf(using(KEYS, lines))).toContain(message);
});

test.each([
  ['hunter2', 'a key as "ID TYPE [LENGTH] VALUE"'],
  ['[hunter2', 'must stand in brackets'],
  ['1 hunter2 SHA256', 'type must be'],
  ['1 SHA256 hunter2 hunter2', 'not the length stated'],
  ['1 SHA256 HEX:hunter2', 'pairs of hex digits'],
  ['1 SHA256 B64:hunter2!', 'must be Base64'],
  ['1 SHA256 hunter2é', 'must be ASCII'],
  ['0 SHA256 hunter2', "a key's id must be"],
  ['seqid_window hunter2', 'seqid_window must be'],
])('the key line %j is refused without being quoted', (line, message) => {
  const fault = faultOf(using(`[security_association]\nspp 0\n${line}\n`));
  expect(fault).toContain('keys:3: ');
  expect(fault).toContain(message);
  expect(fault).not.toContain('hunter2');
});
