import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseScenarioFile } from '../../simulator/files/scenario-file.ts';
import { addressOf } from '../../simulator/network.ts';
import { buildChain } from '../../simulator/run-scenario.ts';
import type { Scenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { save } from '../daemon/config/support.ts';
import { kptpd } from '../support/cli.ts';

const fileWith = (link: unknown, version = 2) => JSON.stringify({ version, scenarios: { a: { link } } });
const HOSTS = [{ name: 'top', grandmaster: true }, { name: 'robot' }];
const topologyWith = (changes, fields = {}, version = 3) => {
  const topology = { hosts: HOSTS, links: [{ name: 'cable', hosts: ['top', 'robot'] }], ...changes };
  return JSON.stringify({ version, scenarios: { a: { topology, ...fields } } });
};

test('a version 1 file gives the random draws of the release that read only that version', () => {
  const text = readFileSync(new URL('fixtures/version-1.json', import.meta.url), 'utf8');
  const { hosts, segments, time } = buildChain(parseScenarioFile(text, 'f').get('busy') as Scenario, { seed: 1 });
  for (const host of hosts) host.stop();
  const totals = segments.map((segment, index) => {
    let totalSeconds = 0;
    segment.onEventDelay = (_, seconds) => {
      totalSeconds += seconds;
    };
    const [master, client] = [addressOf(index, index), addressOf(index, index + 1)];
    for (let count = 0; count < 100; count++) {
      segment.send(Buffer.alloc(0), master, client, true);
      segment.send(Buffer.alloc(0), client, master, true);
    }
    return totalSeconds;
  });
  time.runFor(100);
  expect(totals).toEqual([expect.closeTo(0.05075410770988739, 14), expect.closeTo(0.07946998868400683, 14)]);
  expect(hosts[2].clock.skew()).toBeCloseTo(2.08778149723277e-5, 17);
});

test('a file can describe every shipped model', () => {
  const { transfers: _, ...scenarios } = SHIPPED_SCENARIOS;
  expect(Object.fromEntries(parseScenarioFile(JSON.stringify({ version: 2, scenarios }), 'f'))).toEqual(scenarios);
});

test.each([
  [fileWith({ up: 1e-6 }, 1), 'link.up: needs "version": 2'],
  [fileWith({ up: { lognormal: {} } }), 'did you mean logNormal?'],
  [fileWith({ up: { uniform: 1, normal: 1 } }), 'has both normal and uniform'],
  [fileWith({ up: [0, { mixture: [{ delay: 0 }] }] }), 'link.up[1].mixture[0]: the field weight is missing'],
  [fileWith({ up: { spells: [] } }), 'not an empty list'],
  [fileWith({ up: { geometric: { chance: 1, delay: 0 } } }), 'chance: expected a number from 0 to 0.99'],
  [fileWith({ both: { trace: 'nowhere.csv' } }), 'nowhere.csv: no such file'],
  [fileWith({ both: { trace: save('bad.csv', 'down_us,up_us\n1,x') } }), 'bad.csv:2: "up_us" is "x"'],
  [fileWith({ up: 'deep' }).replace('"deep"', `${'['.repeat(1e5)}0${']'.repeat(1e5)}`), 'levels deep'],
  [topologyWith({}, {}, 2), 'topology: needs "version": 3'],
  [topologyWith({}, { hops: 2 }), 'hops and topology exclude each other'],
  [
    topologyWith({ links: [{ hosts: ['top', 'robt'] }] }),
    'links[0].hosts[1]: no host is named "robt"; did you mean robot?',
  ],
  [topologyWith({ links: [{ hosts: ['top', 'top'] }] }), 'joins two or more hosts, each once'],
  [topologyWith({ hosts: [...HOSTS, { name: 'top' }] }), '"top" is given twice'],
  [topologyWith({ hosts: [...HOSTS, { name: 'lidar' }] }), '"lidar" is on no link'],
  [topologyWith({ hosts: [{ name: 'top' }, { name: 'robot' }] }), 'needs a host with "grandmaster": true'],
  [topologyWith({ hosts: [null, 1], links: [null, {}] }), 'hosts[0]: expected fields in braces'],
  [topologyWith({ events: [{ atSeconds: 1, cut: 'wifi' }] }), 'no link is named "wifi"'],
  [topologyWith({ events: [{ atSeconds: 1, jumpSeconds: 1 }] }), 'an event needs cut, restore, or a host'],
])('fault %# is named', (text, message) => {
  expect(() => parseScenarioFile(text, 'f')).toThrow(message);
});

test('a trace is found beside its scenario file, and a run at another rate says what that means', () => {
  save('beside.csv', 'down_us,up_us\n50,10\n');
  const a = { durationSeconds: 200, settleSeconds: 150, logSyncInterval: -2, link: { both: { trace: 'beside.csv' } } };
  const { stdout, stderr } = kptpd('simulate', save('beside.json', JSON.stringify({ scenarios: { a } })), '--json');
  expect(JSON.parse(stdout).hops).toMatchObject([
    { rmsSeconds: expect.closeTo(20e-6, 6), standardDeviationSeconds: expect.closeTo(0, 6) },
  ]);
  expect(stderr).toContain('4 Syncs in a row meet the same delay');
});

const ODD = `\u001b[2J\u009b\u202e${'x'.repeat(300_000)}`;

test.each([
  ['a name', JSON.stringify({ scenarios: { [ODD]: { durationSeconds: 10 } } }), []],
  ['a list of names', JSON.stringify({ scenarios: { [ODD]: {}, b: {} } }), ['--json']],
  ['a field', JSON.stringify({ scenarios: { [ODD]: { [ODD]: 1, hops: ODD } } }), []],
  ['a path', fileWith({ both: { trace: ODD.slice(0, 20) } }), []],
  ['broken JSON', ODD, []],
])('%s from a file is shown short and without its escape codes', (_, text, flags) => {
  const { stdout, stderr } = kptpd('simulate', save('odd.json', text), ...flags);
  expect(stdout + stderr).toMatch(/^[\P{C}\n]{40,1000}$/u);
});
