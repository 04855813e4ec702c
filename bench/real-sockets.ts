// True errors on real sockets, beside ptp4l and chrony: `real-sockets.ts [SETTLE_SECONDS] [MEASURE_SECONDS] [PATTERN]`.
// All setups whose names match run at once, each three times over.
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../servo/median.ts';
import type { Child } from '../test/support/child.ts';
import { withLab } from '../test/support/namespaces.ts';
import { cpuMeter, needs, printTable, wholeArgument } from './load/harness.ts';
import type { ReadClient } from './queue/clients.ts';
import { SETUPS } from './real-sockets/setups.ts';

const SETTLE_SECONDS = wholeArgument(0, 'SETTLE_SECONDS', 180);
const MEASURE_SECONDS = wholeArgument(1, 'MEASURE_SECONDS', 180);
const PATTERN = new RegExp(process.argv[4] ?? '');
const COPIES = 3;
/** Reading a client warms the caches for everyone, so it is done seldom. */
const READ_EVERY_SECONDS = 3;

const meanOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const rmsOf = (values: readonly number[]): number => Math.sqrt(meanOf(values.map((value) => value ** 2)));
const inMicroseconds = (seconds: number): string => (seconds * 1e6).toFixed(3);

async function measure(clients: readonly ReadClient[]): Promise<number[][]> {
  const errors = clients.map((): number[] => []);
  for (const endMs = performance.now() + MEASURE_SECONDS * 1000; performance.now() < endMs; ) {
    await sleep(READ_EVERY_SECONDS * 1000);
    for (const [index, read] of clients.entries()) errors[index].push((await read()).errorSeconds);
  }
  return errors;
}

needs('ptp4l', 'chronyd', 'cc');
await withLab(async (lab) => {
  const setups = SETUPS.filter(({ name }, index) => index === 0 || PATTERN.test(name));
  const clients: ReadClient[] = [];
  const daemons: Child[][] = [];
  for (const setup of Array.from({ length: COPIES }, () => setups).flat()) {
    const startedCount = lab.children.length;
    clients.push(setup.start(lab));
    daemons.push(lab.children.slice(startedCount));
    // Masters that started together would send together, and warm the path for each other.
    await sleep(1000 * Math.random());
  }
  await sleep(SETTLE_SECONDS * 500);
  // Before the clients are read, which costs them CPU time too.
  const meters = daemons.map((each) => each.map(cpuMeter));
  await sleep(SETTLE_SECONDS * 500);
  const cpuPercents = meters.map((each) => each.reduce((sum, percent) => sum + percent(), 0));
  const errors = await measure(clients);

  const ofSetup = <Value>(values: Value[], index: number): Value[] =>
    values.filter((_, each) => each % setups.length === index);
  const copiesOf = (index: number): number[][] => ofSetup(errors, index);
  const medianRms = (index: number): number => median(copiesOf(index).map(rmsOf));
  printTable(`True error in µs over veth at 1 Sync/s, for ${MEASURE_SECONDS} s after ${SETTLE_SECONDS} s`, [
    ['setup', 'median RMS', 'times ptp4l', 'CPU % of all', 'each RMS', 'each mean'],
    ...setups.map(({ name }, index) => [
      name,
      inMicroseconds(medianRms(index)),
      (medianRms(index) / medianRms(0)).toFixed(2),
      median(ofSetup(cpuPercents, index)).toFixed(2),
      ...[rmsOf, meanOf].map((figure) => copiesOf(index).map(figure).map(inMicroseconds).join(' ')),
    ]),
  ]);
});
