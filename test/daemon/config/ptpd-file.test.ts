import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { skipFor } from '../../support/requirements.ts';
import { faultOf, load } from './support.ts';

const suggestedFile = (message) => message.match(/^ {2}.*/gm).join('\n');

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
  expect(faultOf(`${file}ptpengine:unicast_negotiation=y`)).toContain('Not translated: ptpengine:unicast_destinations');
});

test("a comment that quotes ptpd does not make a file ptpd's", () => {
  expect(load('# ptpengine:domain=4\n[global]\ndomainNumber 4').node.domainNumber).toBe(4);
});
