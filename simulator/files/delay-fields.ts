import { suggest } from '../../text/findings.ts';
import { UserError } from '../../text/user-error.ts';
import type { Delay, TracePlayback } from '../link/delay-distribution.ts';
import { fieldsOf, isObject, listOf, numberIn, oneOf, type Reader, readPath } from './json-fields.ts';

export const DELAY_SECONDS = numberIn(0, 10);
/** A heavy tail must end somewhere, or one draw could overflow. */
const DEFAULT_PARETO_MAX_SECONDS = 10;

/** Reads a scenario file's description of a delay. `loadTrace` throws a UserError for a file that it cannot use. */
export function delayReader(loadTrace: (path: string) => TracePlayback): Reader<Delay> {
  const delay: Reader<Delay> = (value, place) => {
    if (typeof value === 'number') return DELAY_SECONDS(value, place);
    if (Array.isArray(value)) return listOf(delay)(value, place);
    if (!isObject(value)) return place.expected('seconds, a list to add up, or a distribution in braces', value);
    const kinds = Object.keys(readers);
    const [kind, another] = kinds.filter((name) => Object.hasOwn(value, name));
    if (another) return place.fault(`has both ${kind} and ${another}; to add them, put each in braces in a list`);
    if (kind) return readers[kind]?.(value, place);
    return place.fault(`expected one of ${kinds.join(', ')}${suggest(Object.keys(value)[0] ?? '', kinds)}`);
  };

  const trace: Reader<TracePlayback> = (value, place) => {
    const path = readPath(value, place);
    try {
      return path === undefined ? undefined : loadTrace(path);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return place.fault(error.message);
    }
  };
  const playback = fieldsOf({ trace, rowSeconds: numberIn(1e-4, 1e6), column: oneOf('down', 'up') });
  const pareto = fieldsOf({ scale: DELAY_SECONDS, shape: numberIn(0.1, 100), max: DELAY_SECONDS }, 'scale', 'shape');

  const readers: Record<string, Reader<Delay>> = {
    exponential: fieldsOf({ exponential: DELAY_SECONDS }),
    normal: fieldsOf({ normal: DELAY_SECONDS }),
    uniform: fieldsOf({ uniform: DELAY_SECONDS }),
    logNormal: fieldsOf({ logNormal: fieldsOf({ median: DELAY_SECONDS, sigma: numberIn(0, 5) }, 'median', 'sigma') }),
    pareto: fieldsOf({
      pareto: (value, place) => pareto(isObject(value) ? { max: DEFAULT_PARETO_MAX_SECONDS, ...value } : value, place),
    }),
    mixture: fieldsOf({ mixture: listOf(fieldsOf({ weight: numberIn(1e-9, 1e9), delay }, 'weight', 'delay')) }),
    geometric: fieldsOf({ geometric: fieldsOf({ chance: numberIn(0, 0.99), delay }, 'chance', 'delay') }),
    spells: fieldsOf({ spells: listOf(fieldsOf({ seconds: numberIn(1e-3, 1e9), delay }, 'seconds', 'delay')) }),
    trace: (value, place) => {
      const { trace: fromFile, ...overrides } = playback(value, place) ?? {};
      return fromFile && { ...fromFile, ...overrides };
    },
  };
  return delay;
}
