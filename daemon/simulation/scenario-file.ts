import { makeScenario, type Scenario, type ScenarioFields } from '../../simulator/scenario/scenario.ts';
import { Findings, quote, suggest } from '../config/findings.ts';
import { describeError, UserError } from '../user-error.ts';

const FORMAT_VERSION = 1;
export const MAX_HOPS = 254;

type Range = readonly [lowest: number, highest: number, kind?: 'whole'];
interface Shape {
  readonly [field: string]: Range | Shape;
}

const CHANCE: Range = [0, 1];
const DELAY: Range = [0, 10];
const LOG_INTERVAL: Range = [-7, 7, 'whole'];
const SCENARIO: Record<keyof Scenario, Range | Shape> = {
  hops: [1, MAX_HOPS, 'whole'],
  durationSeconds: [1, 1e8],
  settleSeconds: [0, 1e8],
  logSyncInterval: LOG_INTERVAL,
  logMinDelayReqInterval: LOG_INTERVAL,
  initialOffsetSeconds: [-1.75e9, 1e10],
  initialSkew: [-0.01, 0.01],
  oscillator: { wander: [0, 1e-4], sineAmplitude: [0, 0.01], sinePeriodSeconds: [1, 1e9] },
  link: {
    base: DELAY,
    exponential: DELAY,
    normal: DELAY,
    queueMean: DELAY,
    queueChanceDown: CHANCE,
    queueChanceUp: CHANCE,
    loss: CHANCE,
  },
};

/** Throws a UserError that names every fault. */
export function parseScenarioFile(text: string, path: string): Map<string, Scenario> {
  const findings = new Findings();
  const file = parseJson(text, path);
  if (!isObject(file) || !isObject(file.scenarios) || Object.keys(file.scenarios).length === 0) {
    throw new UserError(`${path} names no scenario; its form is {"scenarios": {"NAME": {"hops": 1, "link": {...}}}}`);
  }
  const { scenarios, common = {}, ...rest } = file;
  const fault = (field: string, cause: string): void => findings.fault(`${path}: ${field}`, cause);
  check(rest, { version: [FORMAT_VERSION, FORMAT_VERSION], common: {}, scenarios: {} }, '', fault);
  check(common, SCENARIO, 'common', fault);
  for (const [name, fields] of Object.entries(scenarios)) check(fields, SCENARIO, `scenarios.${name}`, fault);
  findings.throwIfFaulty();

  const result = new Map<string, Scenario>();
  for (const [name, fields] of Object.entries(scenarios)) {
    const scenario = makeScenario(common as ScenarioFields, fields as ScenarioFields);
    const { settleSeconds, durationSeconds } = scenario;
    if (Math.ceil(settleSeconds) >= durationSeconds) {
      fault(`scenarios.${name}`, `settleSeconds (${settleSeconds}) must be below durationSeconds (${durationSeconds})`);
    }
    result.set(name, scenario);
  }
  findings.throwIfFaulty();
  return result;
}

function parseJson(text: string, path: string): unknown {
  if (text.trim() === '') throw new UserError(`${path} is empty`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, cause = '', position] = /^(.*?)(?: in JSON)?(?: at position (\d+).*)?$/s.exec(describeError(error)) ?? [];
    const line = position === undefined ? '' : `:${text.slice(0, Number(position)).split('\n').length}`;
    const reason = cause.replace(/\s+/g, ' ').replace(/ is not valid JSON$/, '');
    throw new UserError(`${path}${line}: not JSON: ${reason}`);
  }
}

function check(value: unknown, shape: Shape, place: string, fault: (field: string, cause: string) => void): void {
  if (!isObject(value)) {
    fault(place, `expected fields in braces, not ${show(value)}`);
    return;
  }
  for (const [name, field] of Object.entries(value)) {
    const fieldPlace = place ? `${place}.${name}` : name;
    const rule = Object.hasOwn(shape, name) ? shape[name] : undefined;
    if (rule === undefined) {
      if (name !== 'description') fault(fieldPlace, `unknown field${suggest(name, Object.keys(shape))}`);
    } else if (!isRange(rule)) {
      check(field, rule, fieldPlace, fault);
    } else if (!isWithin(field, rule)) {
      fault(fieldPlace, `expected ${describeRange(rule)}, not ${show(field)}`);
    }
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isRange(rule: Range | Shape): rule is Range {
  return Array.isArray(rule);
}

function isWithin(value: unknown, [lowest, highest, kind]: Range): boolean {
  return typeof value === 'number' && value >= lowest && value <= highest && (!kind || Number.isInteger(value));
}

function describeRange([lowest, highest, kind]: Range): string {
  return lowest === highest ? String(lowest) : `a ${kind ? 'whole ' : ''}number from ${lowest} to ${highest}`;
}

function show(value: unknown): string {
  if (typeof value === 'string') return `the text ${quote(value)}`;
  if (Array.isArray(value)) return 'a list';
  return isObject(value) ? 'fields in braces' : String(value);
}
