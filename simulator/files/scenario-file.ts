import { dirname, resolve } from 'node:path';
import { Findings, quoteIfOdd } from '../../text/findings.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import type { TracePlayback } from '../link/delay-distribution.ts';
import type { LinkModel } from '../link/link-model.ts';
import { makeScenario, type Scenario, type ScenarioFields } from '../scenario/scenario.ts';
import { DELAY_SECONDS, delayReader } from './delay-fields.ts';
import { fieldsOf, isObject, listOf, numberIn, oneOf, Place, type Reader } from './json-fields.ts';
import { topologyReader } from './topology-fields.ts';
import { readTraceFile } from './trace-file.ts';

export const MAX_HOPS = 254;

const CHANCE = numberIn(0, 1);
const LOG_INTERVAL = numberIn(-7, 7, 'whole');
const SKEW = numberIn(-0.01, 0.01);
const LONG_SECONDS = numberIn(1, 1e9);
const TEMPERATURE_STEPS = fieldsOf(
  { levels: listOf(SKEW), meanIntervalSeconds: LONG_SECONDS, timeConstantSeconds: LONG_SECONDS },
  'levels',
  'meanIntervalSeconds',
  'timeConstantSeconds',
);

/** Throws a UserError that names every fault. A trace's path counts from the folder of `path`. */
export function parseScenarioFile(text: string, path: string): Map<string, Scenario> {
  const file = parseJson(text, path);
  if (!isObject(file) || !isObject(file.scenarios) || Object.keys(file.scenarios).length === 0) {
    throw new UserError(`${path} names no scenario; its form is {"scenarios": {"NAME": {"hops": 1, "link": {...}}}}`);
  }
  const findings = new Findings();
  const root = new Place((field, cause) => findings.fault(`${path}: ${field}`, cause));
  const readFields = scenarioReader(file.version, traceLoader(dirname(path)));
  const named = Object.entries(file.scenarios);
  const { common = {}, scenarios: layers = [] } =
    fieldsOf({
      version: oneOf(1, 2, 3),
      common: readFields,
      scenarios: (_, place) => named.map(([name, value]) => [name, place.read(name, value, readFields) ?? {}] as const),
    })(file, root) ?? {};
  findings.throwIfFaulty();

  for (const [name, { hops, topology = common.topology }] of layers) {
    if (hops && topology)
      findings.fault(`${path}: scenarios.${quoteIfOdd(name)}`, 'hops and topology exclude each other');
  }
  const scenarios = new Map(layers.map(([name, fields]) => [name, makeScenario(common, fields)]));
  for (const [name, { settleSeconds, durationSeconds }] of scenarios) {
    if (Math.ceil(settleSeconds) < durationSeconds) continue;
    findings.fault(
      `${path}: scenarios.${quoteIfOdd(name)}`,
      `settleSeconds (${settleSeconds}) must be below durationSeconds (${durationSeconds})`,
    );
  }
  findings.throwIfFaulty();
  return scenarios;
}

function scenarioReader(version: unknown, loadTrace: (path: string) => TracePlayback): Reader<ScenarioFields> {
  const since = <T>(first: number, reader: Reader<T>): Reader<T> =>
    typeof version === 'number' && version < first ? (_, place) => place.fault(`needs "version": ${first}`) : reader;
  const delay = since(2, delayReader(loadTrace));
  const link = fieldsOf<Partial<Omit<LinkModel, 'speed'>>>({
    base: DELAY_SECONDS,
    exponential: DELAY_SECONDS,
    normal: DELAY_SECONDS,
    queueMean: DELAY_SECONDS,
    queueChanceDown: CHANCE,
    queueChanceUp: CHANCE,
    loss: CHANCE,
    both: delay,
    down: delay,
    up: delay,
  });
  return fieldsOf<ScenarioFields>({
    hops: numberIn(1, MAX_HOPS, 'whole'),
    durationSeconds: numberIn(1, 1e8),
    settleSeconds: numberIn(0, 1e8),
    logSyncInterval: LOG_INTERVAL,
    logMinDelayReqInterval: LOG_INTERVAL,
    initialOffsetSeconds: numberIn(-1.75e9, 1e10),
    initialSkew: SKEW,
    oscillator: fieldsOf({
      wander: numberIn(0, 1e-4),
      sineAmplitude: numberIn(0, 0.01),
      sinePeriodSeconds: LONG_SECONDS,
      rateWander: since(2, numberIn(0, 1e-6)),
      flicker: since(2, numberIn(0, 1e-4)),
      temperatureSteps: since(2, TEMPERATURE_STEPS),
    }),
    link,
    topology: since(3, topologyReader(link)),
  });
}

/** Reads each file once, however many scenarios play it. */
function traceLoader(folder: string): (path: string) => TracePlayback {
  const loaded = new Map<string, TracePlayback>();
  return (path) => {
    const playback = loaded.get(path) ?? readTraceFile(resolve(folder, path));
    loaded.set(path, playback);
    return playback;
  };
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
