// CPU, memory and start-up time of a boundary clock. All run at once, each in a chain of its own.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../servo/median.ts';
import { type Lab, withLab } from '../test/support/namespaces.ts';
import { KPTPD, outputOf, startKptpd, startPtp4l } from '../test/support/processes.ts';
import { type Boundary, runScraped, startBoundary } from './load/boundary.ts';
import { type Contender, cpuMeter, memoryMiB, needs, printTable } from './load/harness.ts';

const LOG_INTERVALS = [0, -4];
const SETTLE_SECONDS = 90;
const MEASURE_SECONDS = 60;
const STEP_SECONDS = 5;
const TRIALS = 5;

needs('ptp4l', 'curl');
// The clock model is rewritten each second beside the status socket, and a service has both in /run, in memory.
const runFolder = mkdtempSync('/dev/shm/kptpd-');
process.on('exit', () => rmSync(runFolder, { recursive: true }));

const startAsService: Contender['start'] = (host, launch) => {
  const status_socket = join(mkdtempSync(join(runFolder, 'run-')), 'status.sock');
  return startKptpd(host, { ...launch, options: { ...launch.options, status_socket } });
};
const CASES = [
  { name: 'ptp4l', start: startPtp4l, isScraped: false },
  { name: 'kptpd', start: startAsService, isScraped: false },
  { name: 'kptpd, scraped', start: startAsService, isScraped: true },
];

async function measure(boundary: Boundary, isScraped: boolean) {
  const pass = (seconds: number) => (isScraped ? runScraped(boundary, seconds) : sleep(1000 * seconds));
  await pass(SETTLE_SECONDS);
  const cpuPercent = cpuMeter(boundary.daemon);
  let [residentMiB, privateMiB] = [0, 0];
  for (let passed = 0; passed < MEASURE_SECONDS; passed += STEP_SECONDS) {
    await pass(STEP_SECONDS);
    residentMiB = Math.max(residentMiB, memoryMiB(boundary.daemon, 'VmRSS'));
    privateMiB = Math.max(privateMiB, memoryMiB(boundary.daemon, 'RssAnon'));
  }
  return { cpuPercent: cpuPercent(), residentMiB, privateMiB };
}

async function costRows(lab: Lab, logInterval: number) {
  const boundaries = await Promise.all(CASES.map((each) => startBoundary(lab, each, logInterval)));
  const costs = await Promise.all(boundaries.map((boundary, index) => measure(boundary, CASES[index].isScraped)));
  return costs.map(({ cpuPercent, residentMiB, privateMiB }, index) => [
    2 ** -logInterval,
    CASES[index].name,
    cpuPercent.toFixed(2),
    ...[cpuPercent / costs[0].cpuPercent, residentMiB, privateMiB].map((figure) => figure.toFixed(1)),
  ]);
}

async function secondsFor(task: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await task();
  return (performance.now() - startMs) / 1000;
}

/** A client with nothing saved, under a master that is already serving. */
async function startUpRow(lab: Lab, logInterval: number) {
  const [above, host] = lab.pair();
  const options = { logSyncInterval: logInterval, logMinDelayReqInterval: logInterval, logAnnounceInterval: 0 };
  await startPtp4l(above, { options }).untilOutput(/assuming the grand master role/);
  const trials: number[][] = [];
  while (trials.length < TRIALS) {
    const client = startKptpd(host, { options: { ...options, clientOnly: 1 } });
    const lockSeconds = await secondsFor(() => client.untilState('locked'));
    const status = [...KPTPD, 'status', '--status_socket', client.statusSocket];
    trials.push([lockSeconds, await secondsFor(() => outputOf(lab.localhost, status))]);
    await client.stop();
  }
  return [2 ** -logInterval, ...[0, 1].map((column) => median(trials.map((trial) => trial[column])).toFixed(2))];
}

const costs = await withLab((lab) => Promise.all(LOG_INTERVALS.map((logInterval) => costRows(lab, logInterval))));
printTable(`A boundary clock on Node ${process.versions.node}, for a minute after ${SETTLE_SECONDS} s`, [
  ['Sync/s', 'daemon', 'CPU %', 'times ptp4l', 'most resident MiB', 'most private MiB'],
  ...costs.flat(),
]);

const startUps = [];
for (const logInterval of LOG_INTERVALS) startUps.push(await withLab((lab) => startUpRow(lab, logInterval)));
printTable(`Seconds, the median of ${TRIALS}`, [['Sync/s', 'from start to lock', 'for "kptpd status"'], ...startUps]);
