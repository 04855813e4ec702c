// The default servo's true error in simulation, beside `pi`: `accuracy.ts [SEEDS] [RANDOM_SCENARIOS]`.
import { median } from '../servo/median.ts';
import type { ServoName } from '../servo/settings.ts';
import type { HopResult } from '../simulator/hop-score.ts';
import { runScenario } from '../simulator/run-scenario.ts';
import type { Scenario } from '../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../simulator/scenario/shipped.ts';
import { NETWORK_KINDS, randomNetwork } from '../test/accuracy/random-network.ts';
import { randomScenario } from '../test/accuracy/random-scenario.ts';
import { printTable } from './load/harness.ts';

const SEEDS = Number(process.argv[2] ?? 3);
const RANDOM_SCENARIOS = Number(process.argv[3] ?? 20);
/** Above the seeds that the tests use, so that nothing was tuned on these. */
const FIRST_SEED = 1001;

const seeds = (count: number): number[] => Array.from({ length: count }, (_, index) => FIRST_SEED + index);
const run = (scenario: Scenario, seed: number, servo: ServoName): HopResult[] =>
  runScenario(scenario, { seed, settings: { clock_servo: servo } }).hops;
const lastRms = (hops: readonly HopResult[]): number => hops.at(-1)?.rmsSeconds ?? Number.NaN;
const uncertaintyRatio = (hop: HopResult): number => (hop.meanUncertaintySeconds ?? Number.NaN) / hop.rmsSeconds;
const microseconds = (seconds: number): number => Number((seconds * 1e6).toPrecision(3));

function shippedRow(name: string, scenario: Scenario): (string | number)[] {
  const runs = seeds(SEEDS).map((seed) => run(scenario, seed, 'kalman'));
  return [
    name,
    microseconds(median(runs.map(lastRms))),
    microseconds(Math.max(...runs.map(lastRms))),
    microseconds(median(seeds(SEEDS).map((seed) => lastRms(run(scenario, seed, 'pi'))))),
    Math.min(...runs.flat().map(({ coverage }) => coverage)).toFixed(3),
    Math.max(...runs.flat().map(uncertaintyRatio)).toFixed(2),
  ];
}

function spreadRow(name: string, values: readonly number[]): string[] {
  const sorted = values.toSorted((a, b) => a - b);
  return [
    name,
    ...[0, 0.1, 0.5, 0.9, 1].map((share) => sorted[Math.round(share * (sorted.length - 1))]?.toPrecision(3) ?? ''),
  ];
}

printTable(`RMS error in µs at the last hop, over ${SEEDS} seeds`, [
  ['scenario', 'kalman, median', 'kalman, worst', 'pi, median', 'least coverage', 'most uncertainty ÷ RMS'],
  ...Object.entries(SHIPPED_SCENARIOS).map(([name, scenario]) => shippedRow(name, scenario)),
]);

function printRandom(title: string, scenarioOf: (seed: number) => Scenario): void {
  const pairs = seeds(RANDOM_SCENARIOS).map((seed) => ({
    kalman: run(scenarioOf(seed), seed, 'kalman')[0] as HopResult,
    pi: run(scenarioOf(seed), seed, 'pi')[0] as HopResult,
  }));
  printTable(`${RANDOM_SCENARIOS} ${title}`, [
    ['', 'least', '10%', 'median', '90%', 'most'],
    spreadRow(
      'RMS of pi ÷ RMS of kalman',
      pairs.map(({ kalman, pi }) => pi.rmsSeconds / kalman.rmsSeconds),
    ),
    spreadRow(
      'coverage',
      pairs.map(({ kalman }) => kalman.coverage),
    ),
    spreadRow(
      'uncertainty ÷ RMS',
      pairs.map(({ kalman }) => uncertaintyRatio(kalman)),
    ),
  ]);
}

printRandom('random rates, oscillators and queues', randomScenario);
printRandom('random mixtures, busy spells and wander', (seed) =>
  randomNetwork(NETWORK_KINDS[seed % NETWORK_KINDS.length] ?? 'all', seed),
);
