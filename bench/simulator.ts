// The simulator's cost against duration and hops, and the core's memory over a simulated week.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { buildChain, runScenario } from '../simulator/run-scenario.ts';
import { SHIPPED_SCENARIOS } from '../simulator/scenario/shipped.ts';
import { formatTable } from '../text/format.ts';

const DAY_SECONDS = 86_400;
/** Slow enough that a week takes under a minute. */
const WEEK_RATES = { logSyncInterval: 3, logMinDelayReqInterval: 3, logAnnounceInterval: 3 };
const SIZES = [
  { hops: 1, durationSeconds: 12_000 },
  { hops: 1, durationSeconds: 24_000 },
  { hops: 8, durationSeconds: 1000 },
  { hops: 64, durationSeconds: 1000 },
];

function speedRow(size: (typeof SIZES)[number]): string[] {
  const before = process.cpuUsage();
  const { hops } = runScenario({ ...SHIPPED_SCENARIOS.lan, ...size, settleSeconds: 700 }, { seed: 1 });
  const { user, system } = process.cpuUsage(before);
  const perHopSecond = (user + system) / (size.hops * size.durationSeconds);
  const lastErrorSeconds = hops.at(-1)?.rmsSeconds ?? Number.NaN;
  const figures = [((user + system) / 1e6).toFixed(2), perHopSecond.toFixed(0), (lastErrorSeconds * 1e6).toFixed(2)];
  return [String(size.hops), String(size.durationSeconds), ...figures];
}

function memoryRows(): string[][] {
  setFlagsFromString('--expose-gc');
  const collectGarbage: () => void = runInNewContext('gc');
  const network = buildChain({ ...SHIPPED_SCENARIOS.lan, hops: 2 }, { seed: 1, portSettings: WEEK_RATES });
  return [1, 2, 3, 4, 5, 6, 7].map((day) => {
    network.time.runFor(DAY_SECONDS);
    collectGarbage();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return [String(day), ((heapUsed + arrayBuffers) / 2 ** 20).toFixed(2), network.hosts.at(-1)?.node.state ?? ''];
  });
}

function print(title: string, rows: string[][]): void {
  console.log(`${title}\n${formatTable(rows).join('\n')}\n`);
}

print('Speed on lan; the first row includes compiling', [
  ['hops', 'simulated s', 'CPU s', 'CPU µs per hop and second', 'RMS µs at the last hop'],
  ...SIZES.map(speedRow),
]);
print('Memory of a grandmaster, a boundary clock and a client, with a Sync every 8 s', [
  ['day', 'live MiB', 'client'],
  ...memoryRows(),
]);
