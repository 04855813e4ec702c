import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { type ClockModel, modelPathOf } from '../../client/clock-model.ts';
import { PtpClock } from '../../client/index.ts';
import { openKernel } from '../../daemon/clock/kernel.ts';
import { ModelFile } from '../../daemon/export/model-file.ts';
import { toSeconds } from '../../servo/units.ts';

const directory = mkdtempSync(join(tmpdir(), 'kptpd-client-'));
afterAll(() => rmSync(directory, { recursive: true }));

const statusSocket = join(directory, 'status.sock');
const file = new ModelFile(statusSocket, { warning: (text) => expect.fail(text) });
const HOUR_NS = 3_600_000_000_000n;

/** A daemon whose PTP time is `aheadNs` ahead of the host's, within 10 µs. */
function publish(aheadNs: bigint, changes: Partial<ClockModel> = {}) {
  const { realtimeNs, monotonicNs, rawNs } = openKernel().read();
  file.write({
    version: 1,
    runId: 'first',
    state: 'locked',
    timeNs: realtimeNs + aheadNs,
    raw: rawNs === undefined ? undefined : { atNs: rawNs, rate: 0 },
    monotonic: { atNs: monotonicNs, rate: 0 },
    realtimeNs,
    leapNs: undefined,
    growth: [0, 1000].map((ageSeconds) => ({ ageSeconds, uncertaintySeconds: 1e-6, errorBoundSeconds: 10e-6 })),
    ...changes,
  });
}

/** Lets time pass without a turn of the event loop, and then reads the clock. */
function readLater(clock: PtpClock) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
  const time = clock.now();
  return {
    ...time,
    hoursAhead: Math.round((Number(time.timeNs) / 1e6 - Date.now()) / 3_600_000),
    boundSeconds: toSeconds(time.latestNs - time.timeNs),
  };
}

test('a program that never yields still gets each new model', () => {
  publish(HOUR_NS);
  const clock = new PtpClock({ statusSocket });
  publish(2n * HOUR_NS);
  expect(readLater(clock)).toMatchObject({ hoursAhead: 2, stale: false, state: 'locked' });
  publish(2n * HOUR_NS, { state: 'unlocked', growth: [] });
  expect(readLater(clock)).toMatchObject({ stale: false, state: 'unlocked', earliestNs: 0n });
});

test('the last model serves while the daemon is gone, and until its next run has locked', () => {
  publish(HOUR_NS);
  const clock = new PtpClock({ statusSocket });
  file.remove();
  expect(readLater(clock)).toMatchObject({ hoursAhead: 1, stale: true });
  publish(5n * HOUR_NS, { runId: 'second', state: 'unlocked', growth: [] });
  expect(readLater(clock)).toMatchObject({ hoursAhead: 1, stale: true });
  publish(2n * HOUR_NS, { runId: 'second' });
  expect(readLater(clock)).toMatchObject({ hoursAhead: 2, stale: false });
});

test('a model from before the host slept covers the time asleep', () => {
  publish(-HOUR_NS, { realtimeNs: openKernel().nowNs() - HOUR_NS });
  const beforeNs = openKernel().nowNs();
  const { latestNs, stale } = new PtpClock({ statusSocket }).now();
  expect(latestNs).toBeGreaterThan(beforeNs);
  expect(stale).toBe(true);
});

test('without the raw clock, the interval allows for a slew', () => {
  publish(0n, { raw: undefined });
  expect(readLater(new PtpClock({ statusSocket })).boundSeconds).toBeGreaterThan(10e-6 + 0.1 * 500e-6);
});

test('every user can read the model', () => {
  publish(0n);
  expect(statSync(modelPathOf(statusSocket)).mode & 0o777).toBe(0o644);
});

test.each([
  ['{"version":2}', 'it has version 2, and this kptpd reads version 1'],
  ['{"version":1}', 'its runId is missing or malformed'],
  ['{"vers', 'it is not JSON'],
])('the model %s is refused', (text, message) => {
  writeFileSync(modelPathOf(statusSocket), text);
  expect(() => new PtpClock({ statusSocket })).toThrow(message);
});

test('with no daemon, the error says where it looked', () => {
  expect(() => new PtpClock({ statusSocket: '/nowhere/s' })).toThrow(
    '/nowhere/s.clock: there is no such file. Is kptpd',
  );
});
