import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replay } from '../../analysis/replay/replay.ts';
import { PeakTrace } from '../../analysis/report/trace.ts';
import { replayPage } from '../../cli/commands/replay/report.ts';
import { createRecorder } from '../../daemon/export/recorder.ts';
import { DEFAULT_START_NS } from '../../simulator/host/simulated-clock.ts';
import { Network } from '../../simulator/network.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { streamTextFile } from '../../text/text-file.ts';
import { directory } from '../daemon/config/support.ts';

const { lan } = SHIPPED_SCENARIOS;
const START_SECONDS = Number(DEFAULT_START_NS) / 1e9;

async function record(name, seconds, { link = lan.link, port = {}, startSeconds = 0, offsetSeconds = 0 } = {}) {
  const file = join(directory, name);
  const recorder = createRecorder({ file, limitBytes: 1e9, log: console });
  const network = new Network(1, DEFAULT_START_NS + BigInt(startSeconds * 1e9));
  const master = network.addHost({ settings: { priority1: 1 } });
  const client = network.addHost({ clock: { offsetSeconds, skew: 20e-6 }, settings: { clock_servo: 'pi' } });
  network.connect([master, client], link, port);
  client.onEvent(recorder.onEvent);
  network.time.runFor(seconds);
  await recorder.close();
  return replay(streamTextFile(file), 1);
}

test.each(['E2E', 'P2P'])(
  'under %s, a loop that follows a queue scores worse than a servo that keeps time',
  async (delay_mechanism) => {
    const queue = [10e-3, { exponential: 2e-3 }];
    const spells = [
      { seconds: 600, delay: 0 },
      { seconds: 200, delay: queue },
    ];
    const link = { ...lan.link, down: { spells } };
    const { comparisons, queuedCount } = await record(delay_mechanism, 1400, { link, port: { delay_mechanism } });
    const [kalman, ...others] = comparisons[0].estimators;
    expect(queuedCount).toBeCloseTo(200, -1);
    expect(kalman.rmsSeconds).toBeLessThan(100e-6);
    for (const { rmsSeconds } of others) expect(rmsSeconds).toBeGreaterThan(1e-3);
  },
);

test('a report is dated across a step, and draws no line across the time between two runs', async () => {
  await record('twice', 200, { offsetSeconds: -1.7e9 });
  const result = await record('twice', 200, { startSeconds: 1000 });
  const page = replayPage('twice', result, { down: [], up: [], notes: [] });
  const [{ x, marks, series }] = page.sections.at(-1).charts;
  const trueSeconds = (seconds) => x.wallClock.originSeconds + seconds - START_SECONDS;
  const labelled = (wanted) => marks.find(({ label }) => label === wanted);
  expect(trueSeconds(labelled('clock stepped').from)).toBeGreaterThan(0);
  expect(trueSeconds(labelled('clock stepped').from)).toBeLessThan(60);
  expect(trueSeconds(labelled('no Sync').from)).toBeCloseTo(200, -1);
  expect(trueSeconds(labelled('daemon restarted').from)).toBeCloseTo(1010, -1.3);
  const during = series[0].points.filter(([seconds]) => trueSeconds(seconds) > 201 && trueSeconds(seconds) < 1000);
  expect(during).toEqual([[expect.any(Number), Number.NaN]]);
});

test('thinning keeps a peak of one sample', () => {
  const trace = new PeakTrace();
  for (let x = 0; x < 100_000; x++) trace.add(x, { 12345: 9, 77777: -9 }[x] ?? Math.sin(x));
  expect(trace.points.length).toBeLessThanOrEqual(1200);
  expect(trace.points.filter(([, y]) => Math.abs(y) > 1)).toEqual([
    [12_345, 9],
    [77_777, -9],
  ]);
});
