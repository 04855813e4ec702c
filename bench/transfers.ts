// The true error of real daemons behind a queue that TCP transfers fill: `transfers.ts [SECONDS] [SEED]`.
// Each client has a ptp4l master and a shaped path of its own, and all paths carry the same transfers at the same time.
import { setTimeout as sleep } from 'node:timers/promises';
import { withLab } from '../test/support/namespaces.ts';
import { FAST_RATES, startPtp4l } from '../test/support/processes.ts';
import { needs, printTable, wholeArgument } from './load/harness.ts';
import { type ReadClient, type Reading, startKptpdClient, startPtp4lClient } from './queue/clients.ts';
import { describeSchedule, drawSchedule } from './queue/schedule.ts';
import { RATE_MBIT_PER_SECOND, ShapedPath } from './queue/shaped-path.ts';

const DURATION_SECONDS = wholeArgument(0, 'SECONDS', 70);
const SEED = wholeArgument(1, 'SEED', 1);
/** At this Sync rate, ptp4l's PI servo measures the frequency for 37 s before it first steers. */
const SETTLE_SECONDS = 50;
/** Scored apart, to show that every client had settled before the first transfer. */
const IDLE_SECONDS = 10;
const MEAN_TRANSFER_SECONDS = 8;
const READINGS_PER_SECOND = 4;

/** Gives little weight to an exchange that is slower than the median of the last two minutes. */
const WEIGHTED = { tsproc_mode: 'raw_weight', delay_filter_length: 1000 };
const CLIENTS = [
  { name: 'kptpd kalman', start: startKptpdClient, options: { clock_servo: 'kalman' } },
  { name: 'kptpd pi', start: startKptpdClient, options: { clock_servo: 'pi' } },
  { name: 'ptp4l default', start: startPtp4lClient, options: {} },
  { name: 'ptp4l pi, weighted', start: startPtp4lClient, options: WEIGHTED },
  { name: 'ptp4l linreg, weighted', start: startPtp4lClient, options: { ...WEIGHTED, clock_servo: 'linreg' } },
];

async function readFor(seconds: number, read: ReadClient): Promise<Reading[]> {
  const readings: Reading[] = [];
  for (const endMs = performance.now() + 1000 * seconds; performance.now() < endMs; ) {
    readings.push(await read());
    await sleep(1000 / READINGS_PER_SECOND);
  }
  return readings;
}

const microseconds = (seconds: number): string => (1e6 * seconds).toFixed(2);

function rmsSeconds(readings: readonly Reading[]): number {
  return Math.sqrt(readings.reduce((sum, { errorSeconds }) => sum + errorSeconds ** 2, 0) / readings.length);
}

/** A reading without an uncertainty or a bound counts against the client. */
function claimFigures(readings: readonly Reading[]): string[] {
  const mean = (read: (reading: Reading) => number | boolean): number =>
    readings.reduce((sum, reading) => sum + Number(read(reading)), 0) / readings.length;
  const broken = readings.filter(
    ({ errorSeconds, errorBoundSeconds }) => Math.abs(errorSeconds) > (errorBoundSeconds ?? 0),
  );
  return [
    microseconds(mean(({ uncertaintySeconds }) => uncertaintySeconds ?? Number.NaN)),
    mean(({ errorSeconds, uncertaintySeconds }) => Math.abs(errorSeconds) <= 3 * (uncertaintySeconds ?? 0)).toFixed(3),
    `${readings.length - broken.length} of ${readings.length}`,
    ...['congested', 'coasting'].map(
      (code) => `${(100 * mean(({ findings = [] }) => findings.includes(code))).toFixed(0)}%`,
    ),
  ];
}

needs('tc', 'ptp4l', 'cc');
await withLab(async (lab) => {
  const paths = CLIENTS.map(() => new ShapedPath(lab));
  await Promise.all(paths.map((path) => path.untilReady()));
  const schedule = drawSchedule(DURATION_SECONDS, MEAN_TRANSFER_SECONDS, SEED);
  const readers = CLIENTS.map(({ start, options }, index) => {
    startPtp4l(paths[index].master, { options: { ...FAST_RATES, priority1: 1 } });
    return start(paths[index].client, options);
  });
  await sleep(1000 * SETTLE_SECONDS);
  const idle = await Promise.all(readers.map((read) => readFor(IDLE_SECONDS, read)));
  const [busy, megabytes] = await Promise.all([
    Promise.all(readers.map((read) => readFor(DURATION_SECONDS, read))),
    Promise.all(paths.map((path) => path.transfer(schedule))),
  ]);

  console.log(describeSchedule(schedule));
  printTable(`True error in µs through ${RATE_MBIT_PER_SECOND} Mbit/s, at 8 Sync/s, over ${DURATION_SECONDS} s`, [
    ['client', 'RMS before', 'RMS', 'largest', 'MB of TCP'],
    ...CLIENTS.map(({ name }, index) => {
      const largestSeconds = busy[index].reduce((most, { errorSeconds }) => Math.max(most, Math.abs(errorSeconds)), 0);
      const figures = [rmsSeconds(idle[index]), rmsSeconds(busy[index]), largestSeconds];
      return [name, ...figures.map(microseconds), megabytes[index].toFixed(0)];
    }),
  ]);
  printTable('What kptpd said meanwhile. Coverage is the share of errors within three times the uncertainty.', [
    ['client', 'mean uncertainty µs', 'coverage', 'bound held', 'congested', 'coasting'],
    ...CLIENTS.flatMap(({ name }, index) => (busy[index][0]?.findings ? [[name, ...claimFigures(busy[index])]] : [])),
  ]);
});
