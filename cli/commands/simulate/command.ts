import { HopHistory } from '../../../analysis/report/hop-history.ts';
import { SERVO_NAMES, type ServoName } from '../../../servo/settings.ts';
import {
  chooseScenarios,
  FILE_POSITIONAL,
  onlyScenario,
  SCENARIO_FLAG,
} from '../../../simulator/files/scenario-choice.ts';
import { MAX_HOPS } from '../../../simulator/files/scenario-file.ts';
import { runScenario } from '../../../simulator/run-scenario.ts';
import type { Scenario } from '../../../simulator/scenario/scenario.ts';
import { formatTable } from '../../../text/format.ts';
import { UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { printNotes } from '../../output/notes.ts';
import { Progress } from '../../output/progress.ts';
import { checkReportPath, REPORT_FLAG, writeReport } from '../../output/report-file.ts';
import { SEED_FLAG, wholeNumberFlag } from '../../parsing/flags.ts';
import { describeScenario, hopTable, type ServoRun, simulationPage, traceNotes } from './report.ts';

const PROGRESS_STEP_SECONDS = 32;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('file', FILE_POSITIONAL)
      .option('scenario', { ...SCENARIO_FLAG, defaultDescription: 'all' })
      .option('seed', SEED_FLAG)
      .option('clock_servo', {
        type: 'string',
        array: true,
        requiresArg: true,
        choices: SERVO_NAMES,
        describe: 'The servo; repeat the flag to compare several',
        defaultDescription: 'kalman; with --report, all',
      })
      .option('hops', wholeNumberFlag('hops', "Replaces the scenario's number of hops", 1, MAX_HOPS))
      .option('json', { type: 'boolean', describe: 'Print one scenario and one servo as JSON' })
      .option('report', REPORT_FLAG)
      .example('$0 simulate wifi --clock_servo kalman --clock_servo pi', 'Two servos on a shipped scenario')
      .example('$0 simulate chain8 --report chain8.html', 'Charts of every hop and servo')
      .example('$0 simulate mine.json --scenario lab --seed 2 --json', 'A scenario of your own')
      .example('$0 simulate lab.csv', 'Measured delays, from replay --trace'),

  async run({ file, scenario: wanted, seed, clock_servo, hops, json, report }) {
    const chosen = chooseScenarios(file, wanted);
    const scenarios = (json || report !== undefined ? [onlyScenario(chosen)] : chosen).map(
      ([name, scenario]) => [name, withHops(scenario, hops)] as const,
    );
    const servos = [...new Set(clock_servo ?? (report === undefined ? (['kalman'] as const) : SERVO_NAMES))];
    if (json && (clock_servo?.length ?? 0) > 1) throw new UserError('--json prints one servo: give --clock_servo once');
    if (report !== undefined) checkReportPath(report);

    for (const [index, [name, scenario]] of scenarios.entries()) {
      printNotes(traceNotes(scenario).map((note) => `${name}: ${note}`));
      const runs = runServos(scenario, servos, seed, report !== undefined);
      const lines = json
        ? [JSON.stringify({ hops: runs[0]?.hops }, null, 2)]
        : [describeScenario(name, scenario, seed), ...formatTable(hopTable(runs))];
      process.stdout.write(`${index > 0 ? '\n' : ''}${lines.join('\n')}\n`);
      if (report !== undefined) writeReport(report, simulationPage(name, scenario, seed, runs));
    }
    return 0;
  },
});

function withHops(scenario: Scenario, hops: number | undefined): Scenario {
  if (hops === undefined) return scenario;
  if (scenario.topology) throw new UserError('--hops sets the length of a chain, and cannot change a topology');
  return { ...scenario, hops };
}

function runServos(scenario: Scenario, servos: readonly ServoName[], seed: number, keepsHistory: boolean): ServoRun[] {
  const progress = new Progress(servos.length * scenario.hops * (scenario.durationSeconds + 1));
  const runs = servos.map((servo) => {
    const histories = Array.from(
      { length: keepsHistory ? scenario.hops : 0 },
      () => new HopHistory(scenario.settleSeconds),
    );
    const { hops } = runScenario(scenario, {
      seed,
      settings: { clock_servo: servo },
      script({ segments, time }) {
        // A host of a topology has no single link.
        for (const [index, segment] of scenario.topology ? [] : segments.entries()) {
          segment.onEventDelay = (direction, seconds) =>
            histories[index]?.addDelay(direction, time.nowSeconds(), seconds);
        }
      },
      onSample(sample) {
        histories[sample.hop - 1]?.add(sample);
        if (sample.atSeconds % PROGRESS_STEP_SECONDS === 0) progress.advance(PROGRESS_STEP_SECONDS);
      },
    });
    return { servo, hops, histories };
  });
  progress.stop();
  return runs;
}
