import { existsSync } from 'node:fs';
import type { Scenario } from '../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { quote, suggest } from '../config/findings.ts';
import { readTextFile } from '../text-file.ts';
import { UserError } from '../user-error.ts';
import { parseScenarioFile } from './scenario-file.ts';

export type NamedScenario = readonly [name: string, scenario: Scenario];

const SHIPPED = new Map<string, Scenario>(Object.entries(SHIPPED_SCENARIOS));

export const FILE_POSITIONAL = {
  type: 'string',
  describe: `A scenario file, or a shipped scenario: ${[...SHIPPED.keys()].join(', ')}`,
} as const;

export const SCENARIO_FLAG = { type: 'string', requiresArg: true, describe: 'Which scenario, by name' } as const;

/** The named scenario of the file, or all of them. A shipped scenario's name may stand in for the file. */
export function chooseScenarios(file: string | undefined, name: string | undefined): NamedScenario[] {
  if (Array.isArray(name)) throw new UserError('give --scenario once');
  const isName = file !== undefined && name === undefined && /^\w+$/.test(file) && !existsSync(file);
  if (isName) return chooseScenarios(undefined, file);
  const scenarios = file === undefined ? SHIPPED : parseScenarioFile(readTextFile(file), file);
  if (name === undefined) return [...scenarios];
  const scenario = scenarios.get(name);
  if (scenario) return [[name, scenario]];
  const names = [...scenarios.keys()];
  const fault = file === undefined ? `no shipped scenario is named ${quote(name)}` : `${file} has no ${quote(name)}`;
  throw new UserError(`${fault} (there are ${names.join(', ')})${suggest(name, names)}`);
}

export function onlyScenario(scenarios: readonly NamedScenario[]): NamedScenario {
  const [first, second] = scenarios;
  if (first && !second) return first;
  throw new UserError(`choose one with --scenario: ${scenarios.map(([name]) => name).join(', ')}`);
}
