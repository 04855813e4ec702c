// Records the one-way delays through a queue that TCP transfers fill: `record-trace.ts [SECONDS] [SEED] [FILE]`.
// Both hosts read one kernel clock, so a packet's receive timestamp minus its transmit timestamp is its true delay.
import { setTimeout as sleep } from 'node:timers/promises';
import { checkTracePath, writeTraceFile } from '../cli/output/trace-output.ts';
import { withLab } from '../test/support/namespaces.ts';
import { Probe } from '../test/support/probe.ts';
import { needs, printTable, wholeArgument } from './load/harness.ts';
import { describeSchedule, drawSchedule } from './queue/schedule.ts';
import { RATE_MBIT_PER_SECOND, ShapedPath } from './queue/shaped-path.ts';

const ROWS_PER_SECOND = 128;
const MEAN_TRANSFER_SECONDS = 4.5;
/** A packet is known by its sequenceId, which has 16 bits. */
const LONGEST_SECONDS = 2 ** 16 / ROWS_PER_SECOND;
const DURATION_SECONDS = wholeArgument(0, 'SECONDS', 100, LONGEST_SECONDS);
const SEED = wholeArgument(1, 'SEED', 1);
const FILE = process.argv[4] ?? 'transfers.csv';
const PERCENTILES = [0, 10, 50, 90, 99, 100];
const QUEUED_ABOVE_MICROSECONDS = 1000;

/** The ends take turns, so that neither packet waits for the processor that the other is using. */
async function exchange(probes: readonly Probe[], rowCount: number): Promise<void> {
  const startMs = performance.now();
  for (let row = 0; row < rowCount; row++) {
    for (const [turn, probe] of probes.entries()) {
      const dueMs = startMs + (1000 * (row + turn / probes.length)) / ROWS_PER_SECOND;
      await sleep(Math.max(0, dueMs - performance.now()));
      probe.send('event', row);
    }
  }
  // The last packets may still be in a queue.
  await sleep(500);
}

/** By row. A packet that a full queue dropped has none. */
function delaysMicroseconds(sender: Probe, receiver: Probe): Map<number, number> {
  const sentNsByRow = new Map(sender.events('timestamped').map(({ id, timestampNs }) => [id, timestampNs]));
  const delays = new Map<number, number>();
  for (const { id, timestampNs } of receiver.events('received')) {
    const sentNs = sentNsByRow.get(id);
    if (sentNs !== undefined && timestampNs !== undefined) delays.set(id, Number(timestampNs - sentNs) / 1000);
  }
  return delays;
}

function summarize(microseconds: readonly number[]): string[] {
  const sorted = Float64Array.from(microseconds).sort();
  const queuedShare = sorted.filter((delay) => delay > QUEUED_ABOVE_MICROSECONDS).length / sorted.length;
  const figures = PERCENTILES.map((percent) => sorted[Math.round((percent / 100) * (sorted.length - 1))] ?? Number.NaN);
  return [...figures.map((delay) => delay.toFixed(1)), `${(100 * queuedShare).toFixed(0)}%`];
}

checkTracePath(FILE);
needs('tc');
await withLab(async (lab) => {
  const path = new ShapedPath(lab);
  const [master, client] = await Promise.all([Probe.up(path.master), Probe.up(path.client), path.untilReady()]);
  const schedule = drawSchedule(DURATION_SECONDS, MEAN_TRANSFER_SECONDS, SEED);
  const rowCount = DURATION_SECONDS * ROWS_PER_SECOND;
  const [megabytes] = await Promise.all([path.transfer(schedule), exchange([master, client], rowCount)]);
  for (const { receiveStamps, transmitStamps } of await Promise.all([master.status(), client.status()])) {
    if (receiveStamps !== 'kernel' || transmitStamps !== 'kernel') throw new Error('the kernel gave no timestamps');
  }

  const upByRow = delaysMicroseconds(client, master);
  const rows = [...delaysMicroseconds(master, client)].flatMap(([row, down]) => {
    const up = upByRow.get(row);
    return up === undefined ? [] : { down, up };
  });
  // With no time column, the simulator plays one row a second, so a transfer of seconds lasts for minutes.
  const trace = { down: rows.map(({ down }) => down / 1e6), up: rows.map(({ up }) => up / 1e6) };
  writeTraceFile(FILE, { trace });

  console.log(describeSchedule(schedule));
  printTable(`One-way delay in µs through ${RATE_MBIT_PER_SECOND} Mbit/s, beside ${megabytes.toFixed(0)} MB of TCP`, [
    ['direction', ...PERCENTILES.map((percent) => `p${percent}`), `over ${QUEUED_ABOVE_MICROSECONDS} µs`],
    ['down', ...summarize(rows.map(({ down }) => down))],
    ['up', ...summarize(rows.map(({ up }) => up))],
  ]);
  console.log(`Wrote ${rows.length} rows to ${FILE}, and left out ${rowCount - rows.length} that lost a packet.`);
});
