import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { StateFile } from '../../../daemon/clock/state-file.ts';
import { configurationWith, recordingLog, snapshotOf } from './fake-host.ts';

let folder: string;
let path: string;
let log: ReturnType<typeof recordingLog>;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'kptpd-'));
  path = join(folder, 'system-clock.json');
  log = recordingLog();
  return () => rmSync(folder, { recursive: true });
});

const open = (daemon = {}, node = {}) =>
  new StateFile(configurationWith({ daemon: { state_dir: folder, ...daemon }, node }), log);

async function runWith(file, ...snapshots) {
  for (const snapshot of snapshots) file.update(snapshot);
  await file.close();
}

test('the next run gets the last skew that was learned while locked', async () => {
  const daemon = { state_dir: join(folder, 'not/there/yet') };
  expect(open(daemon).savedSkew).toBeUndefined();
  const locked = [1e-6, -12.5e-6].map((skew) => snapshotOf('locked', { skew }));
  await runWith(open(daemon), ...locked, snapshotOf('unlocked', { skew: 9e-3 }));
  expect(open(daemon).savedSkew).toBe(-12.5e-6);
  expect(open({ ...daemon, clock: 'virtual' }).savedSkew).toBeUndefined();
  expect(log.lines).toEqual([]);
});

test('reads version 1', () => {
  writeFileSync(path, '{"version":1,"skewPpm":25}\n');
  expect(open().savedSkew).toBe(25e-6);
});

test('a daemon that does not steer keeps no file', async () => {
  await runWith(open({}, { free_running: true }), snapshotOf('locked'));
  expect(readdirSync(folder)).toEqual([]);
});

test.each([
  ['', 'corrupt'],
  ['\0\0\0\0', 'corrupt'],
  ['{"version":1,"skewP', 'corrupt'],
  ['null', 'corrupt'],
  ['{"version":2,"skewPpm":1}', 'version 2'],
  ['{"version":1,"skewPpm":null}', 'skewPpm'],
  ['{"version":1,"skewPpm":1e999}', 'skewPpm'],
])('%j costs one warning, and is then replaced', async (text, cause) => {
  writeFileSync(path, text);
  const file = open();
  expect(file.savedSkew).toBeUndefined();
  await runWith(file, snapshotOf('locked', { skew: 2e-6 }));
  expect(open().savedSkew).toBe(2e-6);
  expect(log.lines).toEqual([expect.stringMatching(`^warning: .*${path}.*${cause}`)]);
});

test('a full disk costs a warning, and the old file stays', async () => {
  const old = '{"version":1,"skewPpm":25}\n';
  writeFileSync(path, old);
  symlinkSync('/dev/full', `${path}.new`);
  await runWith(open(), snapshotOf('locked'));
  expect(log.lines).toEqual([expect.stringMatching(/^warning: cannot save.*ENOSPC/)]);
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['system-clock.json'], old]);
});

test('a fault that lasts is told once', async () => {
  mkdirSync(`${path}.new`);
  await runWith(open(), snapshotOf('locked'), snapshotOf('locked'));
  expect(log.lines).toEqual([expect.stringMatching(/^warning: cannot save/)]);
});
