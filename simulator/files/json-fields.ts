import { quote, quoteIfOdd, suggest } from '../../text/findings.ts';

const LONGEST_TEXT = 1024;
const MOST_LEVELS = 40;

/** The path of a value in a JSON file, through which its faults are reported. */
export class Place {
  private readonly path: string;
  private readonly report: (path: string, cause: string) => void;
  private readonly level: number;

  constructor(report: (path: string, cause: string) => void, path = '', level = 0) {
    this.report = report;
    this.path = path;
    this.level = level;
  }

  fault(cause: string): undefined {
    this.report(this.path, cause);
  }

  expected(what: string, value: unknown): undefined {
    this.fault(`expected ${what}, not ${show(value)}`);
  }

  /** Reads a field, or an entry of a list. */
  read<T>(key: string | number, value: unknown, reader: Reader<T>): T | undefined {
    if (this.level >= MOST_LEVELS) return this.fault(`is nested more than ${MOST_LEVELS} levels deep`);
    const step = typeof key === 'number' ? `[${key}]` : `${this.path && '.'}${quoteIfOdd(key)}`;
    return reader(value, new Place(this.report, this.path + step, this.level + 1));
  }
}

/** Returns the checked value. After it has reported a fault, what it returns must not be used. */
export type Reader<T> = (value: unknown, place: Place) => T | undefined;
export type Readers<T> = { readonly [Name in keyof T]-?: Reader<T[Name]> };

export function numberIn(lowest: number, highest: number, kind?: 'whole'): Reader<number> {
  return (value, place) =>
    typeof value === 'number' && value >= lowest && value <= highest && (!kind || Number.isInteger(value))
      ? value
      : place.expected(`a ${kind ? 'whole ' : ''}number from ${lowest} to ${highest}`, value);
}

export function oneOf<const T>(...choices: T[]): Reader<T> {
  return (value, place) =>
    choices.find((choice) => choice === value) ??
    place.expected(choices.map((choice) => JSON.stringify(choice)).join(' or '), value);
}

export const readPath: Reader<string> = (value, place) =>
  typeof value === 'string' && value !== '' && value.length <= LONGEST_TEXT
    ? value
    : place.expected("a file's path", value);

export function listOf<T>(reader: Reader<T>): Reader<T[]> {
  return (value, place) =>
    Array.isArray(value) && value.length > 0
      ? (value.map((entry, index) => place.read(index, entry, reader)) as T[])
      : place.expected('a list of one entry or more', value);
}

/** Any object may also have a `description`. */
export function fieldsOf<T>(readers: Readers<T>, ...required: (keyof T & string)[]): Reader<T> {
  const names = Object.keys(readers);
  const unknown =
    (name: string): Reader<never> =>
    (_, place) =>
      place.fault(`unknown field${suggest(name, names)}`);
  return (value, place) => {
    if (!isObject(value)) return place.expected('fields in braces', value);
    for (const name of required) if (!Object.hasOwn(value, name)) place.fault(`the field ${name} is missing`);
    const fields = Object.entries(value)
      .filter(([name]) => name !== 'description')
      .map(([name, field]) => [
        name,
        place.read<unknown>(name, field, names.includes(name) ? readers[name as keyof T] : unknown(name)),
      ]);
    return Object.fromEntries(fields);
  };
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function show(value: unknown): string {
  if (typeof value === 'string') return `the text ${quote(value)}`;
  if (Array.isArray(value)) return value.length > 0 ? 'a list' : 'an empty list';
  return isObject(value) ? 'fields in braces' : String(value);
}
