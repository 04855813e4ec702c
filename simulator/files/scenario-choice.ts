import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { clamp } from '../../servo/units.ts';
import { quote, quoteIfOdd, suggest } from '../../text/findings.ts';
import { readTextFile } from '../../text/text-file.ts';
import { UserError } from '../../text/user-error.ts';
import type { TracePlayback } from '../link/delay-distribution.ts';
import { makeScenario, type Scenario } from '../scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../scenario/shipped.ts';
import { parseScenarioFile } from './scenario-file.ts';
import { readTraceFile } from './trace-file.ts';

/** The name is already quoted where it needs that, and safe to print. */
export type NamedScenario = readonly [name: string, scenario: Scenario];

const TRACE_FILE = /\.[ct]sv$/i;
const MOST_NAMES_SHOWN = 20;
const SHIPPED = new Map<string, Scenario>(Object.entries(SHIPPED_SCENARIOS));

export const FILE_POSITIONAL = {
  type: 'string',
  describe: `A scenario file, a delay trace (.csv), or a shipped scenario: ${[...SHIPPED.keys()].join(', ')}`,
} as const;

export const SCENARIO_FLAG = { type: 'string', requiresArg: true, describe: 'Which scenario, by name' } as const;

/** The named scenario of the file, or all of them. A shipped scenario's name may stand in for the file. */
export function chooseScenarios(file: string | undefined, name: string | undefined): NamedScenario[] {
  if (Array.isArray(name)) throw new UserError('give --scenario once');
  const isName = file !== undefined && name === undefined && /^\w+$/.test(file) && !existsSync(file);
  if (isName) return chooseScenarios(undefined, file);
  const scenarios = file === undefined ? SHIPPED : readScenarios(file);
  if (name === undefined) return [...scenarios].map(([each, scenario]) => [quoteIfOdd(each), scenario]);
  const scenario = scenarios.get(name);
  if (scenario) return [[quoteIfOdd(name), scenario]];
  const names = [...scenarios.keys()];
  const fault = file === undefined ? `no shipped scenario is named ${quote(name)}` : `${file} has no ${quote(name)}`;
  throw new UserError(`${fault} (there are ${listNames(names.map(quoteIfOdd))})${suggest(name, names)}`);
}

export function onlyScenario(scenarios: readonly NamedScenario[]): NamedScenario {
  const [first, second] = scenarios;
  if (first && !second) return first;
  throw new UserError(`choose one with --scenario: ${listNames(scenarios.map(([name]) => name))}`);
}

function readScenarios(file: string): Map<string, Scenario> {
  if (TRACE_FILE.test(file)) return new Map([[basename(file), scenarioOfTrace(readTraceFile(file))]]);
  return parseScenarioFile(readTextFile(file), file);
}

/** The hosts of `lan` on the trace's delays, with one exchange for each row. */
function scenarioOfTrace(playback: TracePlayback): Scenario {
  const logInterval = clamp(Math.round(Math.log2(playback.rowSeconds ?? 1)), -7, 7);
  return makeScenario(
    { ...SHIPPED_SCENARIOS.lan, link: { both: playback } },
    { logSyncInterval: logInterval, logMinDelayReqInterval: logInterval },
  );
}

function listNames(names: readonly string[]): string {
  const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '';
  return names.slice(0, MOST_NAMES_SHOWN).join(', ') + more;
}
