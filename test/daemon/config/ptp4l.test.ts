import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { UNSUPPORTED } from '../../../daemon/config/ptp4l-options.ts';
import { skipFor } from '../../support/requirements.ts';
import { faultOf, load } from './support.ts';

const DEBIAN_FILE = '/etc/linuxptp/ptp4l.conf';

test("Debian's ptp4l.conf loads as it is", (context) => {
  skipFor(context, existsSync(DEBIAN_FILE) ? undefined : `${DEBIAN_FILE} (Debian: linuxptp)`);
  const { node, ports, notices } = load(readFileSync(DEBIAN_FILE), { i: 'eth0' });
  expect(node).toMatchObject({ clock_servo: 'pi', clockAccuracy: 0xfe, first_step_threshold: 20e-6 });
  expect(ports[0]?.transport.ptp_dst_mac).toBe('01:1b:19:00:00:00');
  expect(notices.join('\n')).toContain('time_stamping hardware: running on software timestamps');
});

test('old names set the new options', () => {
  expect(load('[global]\nslaveOnly 1\npi_offset_const 2').node).toMatchObject({ clientOnly: true, step_threshold: 2 });
  expect(load('[eth0]\nmasterOnly 1').ports[0]?.settings.serverOnly).toBe(true);
  expect(load('[global]\nclientOnly 1', { slaveOnly: '0' }).node.clientOnly).toBe(false);
});

test('options without effect are listed once', () => {
  const file = '[global]\ntx_timestamp_timeout 10\ndelay_filter moving_median\n[eth0]\ndelay_filter moving_average';
  expect(load(file).notices).toEqual(['these ptp4l options have no effect here: tx_timestamp_timeout, delay_filter']);
});

test.each(UNSUPPORTED.flatMap(({ name, values }) => values.map((value) => `${name} ${value}`)))(
  '%s is refused',
  (line) => {
    expect(faultOf(`[global]\n${line.toLowerCase()}`)).toContain(`test.conf:2: ${line} is not supported: `);
  },
);

test('a refused value is refused in a port section and in any spelling, unless a flag overrules it', () => {
  expect(faultOf('[eth0]\ninterface_rate_tlv 0x1')).toContain('interface_rate_tlv 1 is not supported');
  expect(load('[global]\ntime_stamping onestep', { S: true }).notices).toEqual([]);
});

test("ptp4l's servos", () => {
  expect(load('[global]\nclock_servo linreg')).toMatchObject({
    node: { clock_servo: 'kalman' },
    notices: ['clock_servo linreg: using kalman instead'],
  });
  expect(load('[global]\nclock_servo refclock_sock\nrefclock_sock_address /run/r.sock')).toMatchObject({
    node: { clock_servo: 'kalman', free_running: true },
    daemon: { chrony_socket: '/run/r.sock' },
  });
});

test('ntpshm_segment counts under clock_servo ntpshm, and only there', () => {
  expect(load('[global]\nclock_servo ntpshm')).toMatchObject({
    node: { clock_servo: 'kalman', free_running: true },
    daemon: { ntpshm_segment: 0 },
  });
  expect(load('[global]\nntpshm_segment 2', { clock_servo: 'ntpshm' }).daemon.ntpshm_segment).toBe(2);
  expect(load('[global]\nntpshm_segment 2')).toMatchObject({
    node: { free_running: false },
    daemon: { ntpshm_segment: undefined },
    notices: ['ntpshm_segment has no effect without clock_servo ntpshm'],
  });
  expect(faultOf('[global]\nclock_servo ntpshm\nclock virtual')).toContain('test.conf:2: feeding chrony needs');
  expect(faultOf('[global]\nclock_servo ntpshm\nchrony_socket /c')).toContain('exclude each other');
});

test('a G.8275.2 client runs with one master, and with two is told what to do', () => {
  const file = (...masters) =>
    `[global]\ndataset_comparison G.8275.x\ndomainNumber 44\n[eth0]\nunicast_master_table 1\n` +
    `[unicast_master_table]\ntable_id 1\n${masters.map((address) => `UDPv4 ${address}\n`).join('')}`;
  expect(load(file('192.0.2.1')).notices).toEqual(['these ptp4l options have no effect here: dataset_comparison']);
  expect(faultOf(file('192.0.2.1', '192.0.2.2'))).toContain('remove the line');
});
