import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { replay } from '../../analysis/replay/replay.ts';
import { createRecorder } from '../../daemon/export/recorder.ts';
import { buildChain } from '../../simulator/run-scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { streamTextFile } from '../../text/text-file.ts';
import { directory, save } from '../daemon/config/support.ts';
import { kptpd } from '../support/cli.ts';

async function record(
  file: string,
  seconds: number,
  { limitBytes = 1e9, rotates = false, settings = {}, offsetSeconds = 0.1 } = {},
) {
  const log = { warning: vi.fn() };
  const recorder = createRecorder({ file, limitBytes, rotates, log });
  const scenario = { ...SHIPPED_SCENARIOS.lan, initialOffsetSeconds: offsetSeconds };
  const network = buildChain(scenario, { seed: 1, settings });
  network.hosts[1]?.onEvent(recorder.onEvent);
  network.time.runFor(seconds);
  await recorder.close();
  return log.warning.mock.calls.flat();
}

async function rmsByName(file: string, lane = 0, decimation = 1) {
  const { comparisons } = await replay(streamTextFile(file), decimation);
  return Object.fromEntries(comparisons[lane].estimators.map(({ name, rmsSeconds }) => [name, rmsSeconds]));
}

test('a replay sees the bare oscillator, whatever steered or stepped it', async () => {
  const [free, steered] = [join(directory, 'free'), join(directory, 'steered')];
  await record(free, 1000, { settings: { free_running: true } });
  await record(steered, 1000, { settings: { clock_servo: 'none' }, offsetSeconds: -1.7e9 });
  for (const file of [free, steered]) {
    // A held-out Sync has 5 µs of noise, and a line through two others adds half as much variance.
    const { Kalman, PI, PID, PII, interpolation } = await rmsByName(file);
    expect([Kalman, PI, PID, PII]).toEqual(Array(4).fill(expect.closeTo(5e-6, 5.8)));
    expect(interpolation / Kalman).toBeCloseTo(Math.sqrt(1.5), 0.7);
  }
});

test('a cut-off last line loses only that line, and the next run is appended', async () => {
  const whole = join(directory, 'whole');
  await record(whole, 100);
  const text = readFileSync(whole, 'utf8');
  const cut = save('cut', text.slice(0, text.lastIndexOf('"transitNs"') + 15));
  const count = async (file: string) => {
    const { syncCount, delayCount, notes } = await replay(streamTextFile(file), 1);
    return [syncCount + delayCount, notes.filter((note) => note.includes('cut off')).length];
  };
  const [samples] = await count(whole);
  expect(await count(cut)).toEqual([samples - 1, 1]);
  await record(cut, 100);
  expect(await count(cut)).toEqual([2 * samples - 1, 1]);
  expect((await rmsByName(cut)).PI).toBeLessThan(10e-6);
});

test('the size limit ends a recording on a whole line, with one warning', async () => {
  const file = join(directory, 'limited');
  expect(await record(file, 100, { limitBytes: 5000 })).toEqual([expect.stringContaining('record_limit')]);
  expect(readFileSync(file, 'utf8')).toMatch(/^.{4800,4999}\n$/s);
});

test('a rotating recording keeps the newest lines within its limit, and replays as one run', async () => {
  const [whole, file] = [join(directory, 'unrotated'), join(directory, 'rotated')];
  await record(whole, 1000);
  expect(await record(file, 1000, { limitBytes: 60_000, rotates: true })).toEqual([]);
  expect(statSync(`${file}.1`).size).toBeGreaterThan(29_800);
  expect(statSync(`${file}.1`).size + statSync(file).size).toBeLessThanOrEqual(60_000);
  const samplesIn = (path) => readFileSync(path, 'utf8').match(/.*transitNs.*/g);
  const kept = [...samplesIn(`${file}.1`), ...samplesIn(file)];
  expect(kept).toEqual(samplesIn(whole).slice(-kept.length));

  const [kalman] = JSON.parse(kptpd('replay', file, '--json').stdout).comparisons[0].estimators;
  // A break between the halves would cost a second warm-up, and a lost correction would leave 20 ppm.
  expect(kalman.scoredSyncs).toBe(Math.floor(kept.filter((line) => line.includes('down')).length / 2) - 11);
  expect(kalman.rmsSeconds).toBeLessThan(8e-6);
});

test('rotation overwrites no file of another kind, and renames no device', async () => {
  save('precious.1', 'precious');
  await expect(record(join(directory, 'precious'), 1, { rotates: true })).rejects.toThrow('is not a recording');
  await expect(record(directory, 1, { rotates: true })).rejects.toThrow('not a plain file');
});

test('a file in gzip replays as the plain one does, and other packers are named', async () => {
  const file = join(directory, 'plain');
  await record(file, 200);
  const packed = gzipSync(readFileSync(file));
  expect(kptpd('replay', save('packed.gz', packed)).stdout).toBe(kptpd('replay', file).stdout);
  expect(kptpd('replay', save('cut.gz', packed.subarray(0, -500)))).toMatchObject({ status: 0 });
  expect(kptpd('replay', save('bad.gz', packed.fill(0xff, 10, 20))).stderr).toContain(
    'bad.gz: its gzip data is damaged',
  );
  expect(kptpd('replay', save('a.zst', Buffer.from('28b52ffd00', 'hex'))).stderr).toContain(
    'zstdcat FILE | kptpd replay -',
  );
});

test('a full disk costs one warning', async () => {
  expect(await record('/dev/full', 30)).toEqual([expect.stringContaining('no space left')]);
});

test('a file that is not a recording is left alone', async () => {
  const file = save('notes.txt', 'precious');
  await expect(record(file, 1)).rejects.toThrow('is not a recording');
  expect(readFileSync(file, 'utf8')).toBe('precious');
});

test('a later version is refused by name', async () => {
  const file = save('later', '{"format":"kptpd-recording","version":2}\n');
  await expect(rmsByName(file)).rejects.toThrow('version 1, not 2');
});

test('kptpd replay thins by powers of two, and writes a report', async () => {
  const [file, page] = [join(directory, 'thinned'), join(directory, 'replay.html')];
  await record(file, 300);
  const { stdout, stderr } = kptpd('replay', file, '--decimate', '32', '--json', '--report', page);
  const periods = JSON.parse(stdout).comparisons.map(({ periodSeconds }) => Math.round(periodSeconds));
  expect(periods).toEqual([2, 4, 8, 16]);
  expect(stderr).toContain('too few Syncs to thin them by 16');
  expect(readFileSync(page, 'utf8')).toContain('Error against the Sync period: RMS');
});
