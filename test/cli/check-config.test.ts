import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { save } from '../daemon/config/support.ts';
import { KPTPD } from '../support/processes.ts';

function checkConfig(file: string, flags = '') {
  const [node = '', main = ''] = KPTPD;
  const args = [main, 'check-config', save('test.conf', file), ...flags.split(' ').filter(Boolean)];
  return spawnSync(node, args, { encoding: 'utf8' });
}

test('a file with no port is valid', () => {
  expect(checkConfig('[global]\npriority1 5')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('is valid'),
  });
});

test('a fault is named without a stack trace', () => {
  const { status, stderr } = checkConfig('[global]\nclientOnyl 1');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^kptpd: .*test.conf:2: unknown option "clientOnyl"; did you mean clientOnly\?\n$/);
});

test("flags are read as ptp4l's are", () => {
  const short = '-ieth0 -2 -mqS -s -P -l7 -p /dev/ptp0 -i eth1';
  const long = '--logSyncInterval -3 --priority1=0x7f --hybrid_e2e --kernel_leap 0 --virtual_offset -1e-3 --verbose 1';
  const { stdout } = checkConfig('[global]\npriority1 5\n[eth1]\nlogSyncInterval 2', `--json ${short} ${long}`);
  expect(JSON.parse(stdout)).toMatchObject({
    network_transport: 'L2',
    clientOnly: true,
    delay_mechanism: 'P2P',
    logging_level: 7,
    priority1: 127,
    hybrid_e2e: true,
    kernel_leap: false,
    virtual_offset: -0.001,
    ports: [
      { name: 'eth0', logSyncInterval: -3 },
      { name: 'eth1', logSyncInterval: 2 },
    ],
  });
});

test('a misspelt flag gets the nearest name', () => {
  expect(checkConfig('[global]', '--prioirty1 4').stderr).toContain('did you mean --priority1?');
});

test.each(['"/var/lib/kptpd"', '~/state'])('the path %s, which only a shell would change, gets a note', (path) => {
  expect(checkConfig(`[global]\nstate_dir ${path}`).stderr).toMatch(/^note: .*state_dir is taken as it stands/);
});

test('ports beyond the limit are refused', () => {
  const ports = (count) => Array.from({ length: count }, (_, index) => `[e${index}]`).join('\n');
  expect(checkConfig(ports(2000)).status).toBe(0);
  expect(checkConfig(ports(100_000)).stderr).toMatch(/test.conf:65535: a daemon can have at most 65534 ports/);
});

test.each([
  ['/no/such/folder/a.jsonl', 'there is no folder /no/such/folder'],
  [import.meta.dirname, 'directory'],
  [import.meta.filename, 'is not a recording'],
])('record %s is refused', (path, cause) => {
  expect(checkConfig(`[global]\nrecord ${path}`)).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
});

test('text from the file reaches the terminal neither raw nor at any length', () => {
  const hostile = '\x1b[31m\u009b\u202e';
  const { stderr } = checkConfig(`[global]\nsa_file ${hostile}${'x'.repeat(500_000)}`);
  const { stdout } = checkConfig(`[global]\nmessage_tag a${hostile}`, '--json');
  expect(stderr.length).toBeLessThan(1000);
  expect((stderr + stdout).replaceAll('\n', '')).not.toMatch(/\p{C}/u);
  expect(JSON.parse(stdout).message_tag).toBe(`a${hostile}`);
});

test.each(['2021-02-30', '2021', 'yesterday'])('earliest_date %s is refused', (date) => {
  expect(checkConfig(`[global]\nearliest_date ${date}`).stderr).toContain('a date such as 2020-01-01, or off');
});
