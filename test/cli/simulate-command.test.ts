import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseScenarioFile } from '../../simulator/files/scenario-file.ts';
import { directory, save } from '../daemon/config/support.ts';
import { kptpd } from '../support/cli.ts';

const FILE = JSON.stringify({
  common: { durationSeconds: 200, settleSeconds: 100, initialSkew: 1e-5, link: { base: 1e-4 } },
  scenarios: { '<b>lab': { hops: 2, link: { exponential: 1e-6 } }, other: { description: 'one hop' } },
});

test('a scenario adds to the common fields, inside link too', () => {
  expect(parseScenarioFile(FILE, 'f').get('<b>lab')).toMatchObject({
    hops: 2,
    durationSeconds: 200,
    link: { base: 1e-4, exponential: 1e-6, loss: 0 },
  });
});

test.each([
  ['', 'f is empty'],
  ['{"scenarios": {\n"a": {},\n}}', 'f:3: not JSON'],
  ['{"hops": 1}', 'f names no scenario'],
  ['{"version": 4, "scenarios": {"a": {}}}', 'version: expected 1 or 2 or 3, not 4'],
  ['{"scenarios": {"a": [1]}}', 'scenarios.a: expected fields in braces, not a list'],
  ['{"scenarios": {"a": {"link": {"exponental": 1}}}}', 'link.exponental: unknown field; did you mean exponential?'],
  ['{"scenarios": {"a": {"link": {"loss": 5}}}}', 'link.loss: expected a number from 0 to 1, not 5'],
  ['{"scenarios": {"a": {"hops": 1.5}}}', 'hops: expected a whole number from 1 to 254, not 1.5'],
  ['{"common": {"initialSkew": "20ppm"}, "scenarios": {"a": {}}}', 'not the text "20ppm"'],
  ['{"scenarios": {"a": {"durationSeconds": 9, "settleSeconds": 9}}}', 'must be below durationSeconds (9)'],
])('%s is refused by name', (text, message) => {
  expect(() => parseScenarioFile(text, 'f')).toThrow(message);
});

test('prints JSON for one scenario of a file, and writes a page that needs nothing else', () => {
  const [file, page] = [save('scenarios.json', `\ufeff${FILE}`), join(directory, 'report.html')];
  const { stdout } = kptpd('simulate', file, '--scenario', '<b>lab', '--seed', '3', '--json', '--report', page);
  const hop = { rmsSeconds: expect.closeTo(0, 5), lockSeconds: expect.any(Number), coverage: expect.any(Number) };
  expect(JSON.parse(stdout)).toMatchObject({ hops: [hop, hop] });
  const html = readFileSync(page, 'utf8');
  expect(html).toContain('Allan deviation');
  expect(html).toContain('Hop 2: error against time');
  expect(html).toContain('Hop 2: delays against time');
  expect(html).not.toMatch(/<b>lab|<script src|rel="stylesheet"/);
});

test.each([
  [['wify'], 'did you mean wifi?'],
  [['--json'], 'choose one with --scenario'],
  [['lan', '--seed', 'x'], '--seed takes a whole number'],
  [['lan', '--report', save('precious.json', FILE)], 'it exists and is not a report'],
])('simulate %j is refused', (args, message) => {
  expect(kptpd('simulate', ...args)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});
