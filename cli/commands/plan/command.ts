import { type Conditions, conditionsOfDaemon, conditionsOfScenario } from '../../../analysis/plan/conditions.ts';
import { MOST_HOPS, makePlan } from '../../../analysis/plan/plan.ts';
import { findStatusSocket } from '../../../client/status-socket.ts';
import type { NoiseReport } from '../../../servo/discipline/types.ts';
import {
  chooseScenarios,
  FILE_POSITIONAL,
  onlyScenario,
  SCENARIO_FLAG,
} from '../../../simulator/files/scenario-choice.ts';
import { UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { printNotes } from '../../output/notes.ts';
import { printLines } from '../../output/terminal.ts';
import { STATUS_SOCKET_FLAG, secondsFlag, wholeNumberFlag } from '../../parsing/flags.ts';
import { readRoute } from '../../status-client.ts';
import { traceNotes } from '../simulate/report.ts';
import { planLines } from './report.ts';

interface Source {
  readonly name: string;
  readonly conditions: Conditions;
  readonly hops: number;
}

const SECONDS_RANGE = [1e-12, 1e9] as const;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('file', { ...FILE_POSITIONAL, defaultDescription: 'what the running daemon has learned' })
      .option('scenario', SCENARIO_FLAG)
      .option('status_socket', { ...STATUS_SOCKET_FLAG, conflicts: ['file', 'scenario'] })
      .option('target', {
        ...secondsFlag('target', 'The RMS error allowed at the last hop, in seconds', ...SECONDS_RANGE),
        demandOption: true,
      })
      .option('hops', wholeNumberFlag('hops', 'The length of the chain, of like hops', 1, MOST_HOPS))
      .option('sleep', {
        ...secondsFlag('sleep', 'Seconds that a duty-cycled node sleeps', ...SECONDS_RANGE),
        default: 60,
      })
      .option(
        'event',
        secondsFlag('event', 'Seconds that an event lasts, for its detection probability', ...SECONDS_RANGE),
      )
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .example('$0 plan wifi --target 20e-6 --hops 4', 'A shipped scenario')
      .example('$0 plan lab.csv --target 5e-6', 'Measured delays, from replay --trace')
      .example('$0 plan --target 1e-6', 'The network that the daemon on this host sees'),

  async run({ file, scenario, status_socket, target, hops, sleep, event, json }) {
    const source =
      file === undefined && scenario === undefined
        ? await fromDaemon(status_socket ?? findStatusSocket())
        : fromScenario(file, scenario);
    const question = { hops: hops ?? source.hops, targetSeconds: target, sleepSeconds: sleep, eventSeconds: event };
    if (process.stderr.isTTY) process.stderr.write('Simulating, which takes some seconds.\n');
    const plan = makePlan(source.conditions, question);
    printLines(
      json
        ? [JSON.stringify(plan, null, 2)]
        : planLines(source.name, 2 ** source.conditions.scenario.logSyncInterval, plan),
    );
    return 0;
  },
});

function fromScenario(file: string | undefined, wanted: string | undefined): Source {
  const [name, scenario] = onlyScenario(chooseScenarios(file, wanted));
  if (scenario.topology) throw new UserError(`${name} has a topology, and plan forecasts only a chain of like hops`);
  if (scenario.link.loss === 1) throw new UserError(`${name} loses every packet, so there is nothing to plan`);
  printNotes(traceNotes(scenario));
  return { name, conditions: conditionsOfScenario(scenario), hops: scenario.hops };
}

async function fromDaemon(socketPath: string): Promise<Source> {
  const noise = (await readRoute({ socketPath }, '/noise')) as NoiseReport | null;
  if (!noise) {
    throw new UserError(
      'the daemon has learned no noise: it must be following a master with the kalman servo. ' +
        'Try again once it is locked, or name a scenario.',
    );
  }
  return { name: 'The running daemon', conditions: conditionsOfDaemon(noise), hops: 1 };
}
