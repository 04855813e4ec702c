// A configuration that release 0.1.0 loaded must load in every later release.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import yargs from 'yargs';
import { addOptionFlags } from '../../../daemon/config/configuration.ts';
import { directory, faultOf, load } from './support.ts';

/** For each option of that release: the limits of its range or its choices, and the sections that accepted them. */
const ACCEPTED: { sections: string[]; values: string[]; options: string[] }[] = JSON.parse(
  readFileSync('test/system/released/option-values-0.1.0.json', 'utf8'),
);

test.each(ACCEPTED.flatMap(({ options, ...accepted }) => options.map((name) => ({ name, ...accepted }))))(
  '$name takes its released values',
  ({ name, sections, values }) => {
    for (const section of sections) {
      for (const value of values) expect(() => load(`[${section}]\n${name} ${value}\n[eth0]`)).not.toThrow();
    }
  },
);

test('a misused option that the release ignored is skipped, with a notice that names its line', () => {
  const { node, ports, notices } = load('[global]\nasCapable 1\nsyncReceiptTimeout 3\n[eth0]\nuserDescription a;b');
  expect(notices).toEqual([
    `${directory}/test.conf:2: ignored: asCapable must be auto or true, not "1"`,
    `${directory}/test.conf:5: ignored: userDescription belongs in [global], not in the section of port eth0`,
  ]);
  expect(ports[0]?.settings).toMatchObject({ asCapable: 'auto', syncReceiptTimeout: 3 });
  expect(node.userDescription).toBe('');
});

test('what the release refused is not skipped', () => {
  expect(faultOf('[eth0]\ngmCapable 0')).toContain('gmCapable belongs in [global]');
  expect(faultOf('[global]\nBMCA 1')).toContain('BMCA must be ptp or noop');
});

test('such an option as a flag needs no value, and still takes a negative one', () => {
  const flags = addOptionFlags(yargs(['--asCapable', '-i', 'eth0', '--operLogSyncInterval', '-2']))
    .parserConfiguration({ 'nargs-eats-options': true })
    .parseSync();
  expect(load('[global]', flags).ports).toMatchObject([{ name: 'eth0', settings: { operLogSyncInterval: -2 } }]);
});

test("a port may have the name of ptpd's section", () => {
  expect(load('[ptpengine]\nserverOnly 1').ports[0]?.name).toBe('ptpengine');
});
