// The shipped node in simulated time, with real files.
import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readHistory } from '../../../analysis/history/read-history.ts';
import { assess } from '../../../analysis/history/verdict.ts';
import { DEFAULT_DAEMON_SETTINGS } from '../../../daemon/config/daemon-settings.ts';
import { ClientPresence } from '../../../daemon/history/client-presence.ts';
import { HistoryKeeper } from '../../../daemon/history/history-keeper.ts';
import { formatHistoryEntry, parseHistoryLine } from '../../../formats/history.ts';
import { DEFAULT_START_NS } from '../../../simulator/host/simulated-clock.ts';
import { Network } from '../../../simulator/network.ts';
import { SHIPPED_SCENARIOS } from '../../../simulator/scenario/shipped.ts';
import { directory } from '../config/support.ts';

const START_MS = Number(DEFAULT_START_NS / 1_000_000n);
const newFolder = () => mkdtempSync(join(directory, 'state-'));
const filesIn = (folder) => readdirSync(folder).map((name) => join(folder, name));

/** A client and its master. Times in the tests are true seconds since the first start. */
function startClient({
  folder = newFolder(),
  limitBytes = 1e8,
  offsetSeconds = 0,
  startSeconds = 0,
  settings = {},
} = {}) {
  const network = new Network(1, DEFAULT_START_NS + BigInt(startSeconds) * 1_000_000_000n);
  const master = network.addHost({ settings: { priority1: 1 } });
  const client = network.addHost({
    clock: { offsetSeconds },
    settings: { clientOnly: true, ...settings },
  });
  network.connect([master, client], SHIPPED_SCENARIOS.lan.link);
  const log = { warning: vi.fn() };
  const keeper = new HistoryKeeper({
    ...{ folder, limitBytes, log, clock: 'system', timers: network.time },
    snapshot: () => client.node.snapshot(),
    clockMs: () => Number(client.clock.nowNs() / 1_000_000n),
  });
  onTestFinished(() => keeper.close());
  client.onEvent((event) => keeper.onEvent(event));
  async function runFor(seconds, status = {}) {
    for (let second = 0; second < seconds; second++) {
      network.time.runFor(1);
      await keeper.onSecond(client.node.snapshot(), { alarms: [], ports: [], ...status });
    }
  }
  return { folder, network, master, client, keeper, log, runFor };
}

async function ask(folder, fromSeconds, toSeconds, maxErrorSeconds = 1e-3) {
  const stretch = { fromMs: START_MS + 1000 * fromSeconds, toMs: START_MS + 1000 * toSeconds };
  const { runs, notes } = await readHistory(folder, stretch);
  const assessment = assess(runs, stretch, maxErrorSeconds);
  const seconds = (atMs) => Math.round((atMs - START_MS) / 1000) + 0;
  const faults = assessment.faults.map(({ cause, fromMs, toMs }) => [cause, seconds(fromMs), seconds(toMs)]);
  return { ...assessment, faults, notes };
}

test.each([0.25, 3600, -3600, -1.7e9])('a clock that starts %d s off is dated by its step', async (offsetSeconds) => {
  const { folder, client, keeper, runFor } = startClient({ offsetSeconds });
  await runFor(100);
  await keeper.close();
  const lockSeconds = Math.round(client.lockSeconds);
  const whole = await ask(folder, 0, 99);
  expect(whole).toMatchObject({ verdict: 'bad', recordedSeconds: 99 });
  expect(whole.faults).toContainEqual(['not_in_sync', 0, lockSeconds]);
  expect(whole.events.filter(({ kind }) => kind === 'step')).toMatchObject([
    { stepSeconds: expect.closeTo(-offsetSeconds, 2) },
  ]);
  expect(await ask(folder, lockSeconds + 2, 99)).toMatchObject({ verdict: 'good', faults: [] });
  expect((await ask(folder, offsetSeconds + 1, offsetSeconds + 2)).verdict).not.toBe('good');
});

test('the worst bound is the worst that the node gave, and decides the verdict in holdover', async () => {
  const { folder, master, client, keeper, runFor } = startClient({ settings: { holdover_limit: 300 } });
  await runFor(100);
  master.stop();
  await runFor(200, { alarms: ['holdover'] });
  const { errorBoundSeconds } = client.node.snapshot().estimate;
  await keeper.close();
  const answer = await ask(folder, 60, 299.9, 1.02 * errorBoundSeconds);
  expect(answer.verdict).toBe('good');
  expect(answer.worstErrorBoundSeconds).toBeGreaterThanOrEqual(errorBoundSeconds);
  expect(answer.events.map(({ atMs, ...event }) => event)).toEqual(
    expect.arrayContaining([
      { kind: 'state', state: 'locked', trust: 'full' },
      { kind: 'grandmaster', grandmaster: '020000.fffe.000001' },
      { kind: 'state', state: 'holdover', trust: 'full' },
      { kind: 'alarm', alarm: 'holdover', raised: true },
    ]),
  );
  expect((await ask(folder, 60, 299.9, 0.98 * errorBoundSeconds)).faults).toEqual([
    ['above_max_error', expect.any(Number), 300],
  ]);
});

test('an alarm that the bound does not cover spoils the verdict while it lasts', async () => {
  const { folder, runFor } = startClient();
  await runFor(60);
  await runFor(10, { alarms: ['clock_interference'] });
  await runFor(30);
  expect((await ask(folder, 50, 90)).faults).toEqual([['alarm', 61, 71]]);
});

test("a client's presence is known at the start of a stretch, also after the file with its arrival is dropped", async () => {
  const { folder, runFor } = startClient({ limitBytes: 2 * 4096, settings: { clock_servo: 'pi' } });
  const serving = (present) => ({
    ports: [{ name: 'eth1', clients: [{ portIdentity: 'lidar', address: '192.0.2.9', present }] }],
  });
  await runFor(1500, serving(true));
  await runFor(90, serving(false));
  await runFor(30, serving(true));
  expect((await ask(folder, 0, 100)).recordedSeconds).toBe(0);
  const changes = (await ask(folder, 1400, 1600)).events.filter(({ kind }) => kind === 'client');
  expect(changes.map(({ atMs, present }) => [Math.round((atMs - START_MS) / 1000), present])).toEqual([
    [1400, true],
    [1501, false],
    [1591, true],
  ]);
});

test('a wrong clock at a later start casts doubt on the times that it showed, and on no others', async () => {
  const first = startClient();
  await first.runFor(300);
  await first.keeper.close();
  const { folder, runFor } = startClient({ folder: first.folder, startSeconds: 1000, offsetSeconds: -900 });
  await runFor(100);
  expect(await ask(folder, 90, 200)).toMatchObject({
    verdict: 'ambiguous',
    faults: [['shown_twice', 100, expect.any(Number)]],
  });
  expect((await ask(folder, 150, 290)).verdict).toBe('good');
  expect((await ask(folder, 290, 1010)).faults).toContainEqual(['not_on_record', 300, 1000]);
});

test.each([30, -30])(
  'when another program steps a good clock by %d s, no time that it spoils is good',
  async (seconds) => {
    const { folder, client, keeper, runFor } = startClient({ settings: { step_threshold: 1 } });
    await runFor(100);
    client.clock.step(BigInt(seconds) * 1_000_000_000n);
    keeper.onMoved(BigInt(seconds) * 1_000_000_000n);
    client.node.clockMoved(BigInt(seconds) * 1_000_000_000n);
    await runFor(200);
    expect((await ask(folder, 99, 101)).verdict).toBe('bad');
    expect((await ask(folder, 100 + seconds, 101 + seconds)).verdict).toBe('ambiguous');
    expect((await ask(folder, 200, 290)).verdict).toBe('good');
  },
);

test('time in which the daemon did not run is not on record', async () => {
  const { folder, network, runFor } = startClient();
  await runFor(60);
  network.time.runFor(20);
  await runFor(30);
  expect(await ask(folder, 50, 100)).toMatchObject({ verdict: 'incomplete', faults: [['not_on_record', 60, 81]] });
});

test('whenever it is killed, the record reaches to within 10 s', async () => {
  const { folder, runFor } = startClient();
  await runFor(60);
  for (let nowSeconds = 61; nowSeconds < 80; nowSeconds++) {
    await runFor(1);
    expect((await ask(folder, 45, nowSeconds - 9)).verdict).toBe('good');
  }
});

test('a torn end and a damaged line cost only their own spans', async () => {
  const first = startClient();
  await first.runFor(200);
  const [file] = filesIn(first.folder);
  const lines = readFileSync(file, 'utf8').split('\n');
  writeFileSync(file, lines.with(-8, lines.at(-8).slice(9)).join('\n').slice(0, -20));
  appendFileSync(file, Buffer.alloc(500));
  const { folder, runFor } = startClient({ folder: first.folder, startSeconds: 300 });
  await runFor(100);
  const { faults, notes } = await ask(folder, 60, 180);
  expect(faults).toEqual([['not_on_record', faults[0][1], faults[0][1] + 8]]);
  expect(notes).toEqual([expect.stringContaining('damaged')]);
  expect((await ask(folder, 360, 390)).verdict).toBe('good');
});

test('the oldest is dropped at the limit, and the default holds more than 30 days', async () => {
  const [limitBytes, seconds] = [20 * 4096, 12_000];
  const { folder, runFor } = startClient({ limitBytes, settings: { clock_servo: 'pi' } });
  await runFor(seconds);
  expect(filesIn(folder).reduce((sum, file) => sum + statSync(file).size, 0)).toBeLessThanOrEqual(limitBytes);
  const { faults, recordedSeconds } = await ask(folder, 0, seconds - 10);
  expect(faults).toEqual([['not_on_record', 0, expect.any(Number)]]);
  expect((recordedSeconds / limitBytes) * DEFAULT_DAEMON_SETTINGS.history_limit).toBeGreaterThan(45 * 86_400);
});

test('a folder that cannot be written costs one warning, and nothing is lost once it can', async () => {
  const folder = join(newFolder(), 'state');
  writeFileSync(folder, '');
  const { log, runFor } = startClient({ folder });
  await runFor(100);
  rmSync(folder);
  await runFor(20);
  expect(log.warning.mock.calls).toEqual([[expect.stringContaining('cannot write the history')]]);
  expect((await ask(folder, 0, 110)).recordedSeconds).toBe(110);
});

test('after its files are deleted it starts another', async () => {
  const { folder, runFor } = startClient();
  await runFor(60);
  rmSync(folder, { recursive: true });
  await runFor(40);
  expect((await ask(folder, 60, 90)).verdict).toBe('good');
});

test('a file of a later version is named, and counts as not on record', async () => {
  const folder = newFolder();
  writeFileSync(join(folder, 'history-000001.jsonl'), '{"format":"kptpd-history","version":2}\n');
  expect(await ask(folder, 0, 1)).toMatchObject({ verdict: 'incomplete', notes: [expect.stringContaining('not 2')] });
});

test('a stored bound is never below the true one, nor far above it', () => {
  const span = { kind: 'span', atMs: 0, durationMs: 1, state: 'locked', trust: 'full', grandmaster: null, alarms: [] };
  const holds = fc.property(fc.double({ min: 1e-9, max: 1e9, noNaN: true }), (errorBoundSeconds) => {
    const stored = parseHistoryLine(formatHistoryEntry({ ...span, errorBoundSeconds, uncertaintySeconds: null }));
    return stored.errorBoundSeconds >= errorBoundSeconds && stored.errorBoundSeconds < 1.011 * errorBoundSeconds;
  });
  fc.assert(holds, { seed: 1588, numRuns: 2000 });
});

test('a day of forged clients adds less than half a megabyte', () => {
  const presence = new ClientPresence();
  let bytes = 0;
  for (let second = 0; second < 86_400; second += 4) {
    const clients = [0, 1, 2].map((port) => ({
      identity: `${second}.fffe.000000-${port}`,
      address: '192.0.2.1',
      port: 'eth0',
    }));
    bytes += presence
      .changes(clients, START_MS, 1000 * second)
      .map(formatHistoryEntry)
      .join('').length;
  }
  expect(bytes).toBeLessThan(500_000);
  expect(bytes).toBeGreaterThan(100_000);
});
