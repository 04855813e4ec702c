import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Network } from '../../../simulator/network.ts';
import { skipFor } from '../../support/requirements.ts';
import { faultOf, load } from './support.ts';

const suggestedFile = (message) => message.match(/^ {2}.*/gm).join('\n');
const translated = (file) => load(suggestedFile(faultOf(file)));

test.for(['default-full', 'minimal'])("ptpd's own %s file gets one short message", (name, context) => {
  const path = `/usr/share/ptpd/ptpd2.conf.${name}`;
  skipFor(context, existsSync(path) ? undefined : `${path} (Debian: ptpd)`);
  const message = faultOf(readFileSync(path));
  expect(message).toMatch(/^test.conf is a file of ptpd/);
  expect(message.length).toBeLessThan(400);
  expect(load(suggestedFile(message)).node.clientOnly).toBe(true);
});

test.each([
  '; lidar\nptpengine:interface=eth1\nptpengine:preset=masteronly\nptpengine:domain=4\nservo:kp=1\nptpengine:transport=ethernet',
  '[ptpengine]\r\ninterface = "eth1"\r\npreset = masteronly ; why\r\nDomain = 4\r\ntransport = ethernet\r\n[servo]\r\nkp = 1',
])('the suggested lines say the same, and the rest is named', (file) => {
  const message = faultOf(file);
  expect(message).toContain('Not translated: servo:kp.');
  expect(load(suggestedFile(message))).toMatchObject({
    node: { domainNumber: 4, clientOnly: false },
    ports: [{ name: 'eth1', settings: { serverOnly: true }, transport: { network_transport: 'L2' } }],
  });
});

test('unicast destinations become peers, unless they are negotiated with', () => {
  const file = 'ptpengine:ip_mode=unicast\nptpengine:unicast_destinations=192.0.2.1, 192.0.2.2\n';
  expect(load(suggestedFile(faultOf(file))).ports[0].settings.unicast_peers).toEqual(['192.0.2.1', '192.0.2.2']);
  expect(translated(`${file}ptpengine:unicast_negotiation=y`).ports[0].settings).toMatchObject({
    unicast_peers: [],
    unicastMasters: { addresses: ['192.0.2.1', '192.0.2.2'] },
  });
});

test.each([
  ['', 1, 1],
  ['clock:no_reset=Y', 0, 0],
  ['clock:no_reset=Y\nclock:step_startup_force=Y', 1, 0],
  ['clock:no_reset=Y\nclock:step_startup=Y', 1, 0],
])('with "%s", a clock 600 s off is stepped %d times at the start and %d times later', (lines, atStart, later) => {
  const { node } = translated(`ptpengine:domain=0\n${lines}`);
  const network = new Network(1);
  const master = network.addHost({ settings: { priority1: 1 } });
  const client = network.addHost({ clock: { offsetSeconds: 600 }, settings: node });
  network.connect([master, client], { base: 30e-6 });
  network.time.runFor(100);
  expect(client.node.snapshot().stepCount).toBe(atStart);
  client.jump(600);
  network.time.runFor(100);
  expect(client.node.snapshot().stepCount).toBe(atStart + later);
});

test('a master announces what it did under ptpd', () => {
  const file = `[ptpengine]
    preset = masteronly
    clock_class = 6
    utc_offset = 37
    utc_offset_valid = Y
    ptp_timescale = PTP
    time_traceable = Y
    ptp_timesource = GPS
    ptp_clock_accuracy = ACC_2.5US
    ip_dscp = 46`;
  expect(faultOf(file)).not.toContain('Not translated');
  expect(translated(file)).toMatchObject({
    node: {
      clockClass: 6,
      ptpTimescale: true,
      currentUtcOffsetValid: true,
      timeTraceable: true,
      timeSource: 0x20,
      clockAccuracy: 0x24,
    },
    ports: [{ transport: { udp_ttl: 64, dscp_event: 46, dscp_general: 46 } }],
  });
});

test("each setting in ptpd's manual, once changed, gives a file that loads and shows in the message", (context) => {
  const path = '/usr/share/ptpd/ptpd2.conf.default-full';
  skipFor(context, existsSync(path) ? undefined : `${path} (Debian: ptpd)`);
  const base = 'ptpengine:preset=masterslave\nptpengine:delay_mechanism=P2P\n';
  const settings = [...readFileSync(path, 'utf8').matchAll(/(?:Options: (.*)\n)?^(\w+:\w+) *= *(.*)/gm)];
  expect(settings.length).toBeGreaterThan(170);
  const unchanged = settings.flatMap(([, options, name, usual]) => {
    const other = options?.split(/ +/).find((option) => option !== usual) ?? { Y: 'N', N: 'Y', '': '192.0.2.1' }[usual];
    const file = `${base}${name}=${other ?? (Number(usual) > 100 ? Number(usual) - 1 : Number(usual) + 1)}`;
    translated(file);
    return faultOf(file) === faultOf(base) ? [name.replace(/^\w+:/, '')] : [];
  });
  // Each needs another setting to have an effect, or is set to what the base file says or kptpd does anyway.
  expect(unchanged).toMatchInlineSnapshot(`
    [
      "preset",
      "unicast_negotiation",
      "disable_bmca",
      "delay_mechanism",
      "slave_only",
      "unicast_grant_duration",
      "ptp_timescale",
      "unicast_destinations",
      "igmp_refresh",
      "delay_outlier_filter_autotune_enable",
      "sync_outlier_filter_autotune_enable",
      "panic_mode_duration",
      "ntp_failover_timeout",
      "step_startup_force",
      "leap_second_smear_period",
      "cpuaffinity_cpucore",
      "check_interval",
    ]
  `);
});

test('every lost setting of the wire or the clock is named, however many there are', () => {
  const names = ['any_domain', 'panic_mode', 'ntp_failover', 'management_set_enable', 'require_utc_offset_valid'];
  const message = faultOf(['servo:kp=1', ...names.map((name) => `ptpengine:${name}=Y`)].join('\n'));
  for (const name of names) expect(message).toContain(name);
});

test("a comment that quotes ptpd does not make a file ptpd's", () => {
  expect(load('# ptpengine:domain=4\n[global]\ndomainNumber 4').node.domainNumber).toBe(4);
});
