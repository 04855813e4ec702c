import { parse } from 'csv-parse/sync';
import { parseDecimal, type Unit } from './csv-stamp.ts';

export const STAMP_NAMES = ['t1', 't2', 't3', 't4'] as const;
const DELIMITERS = ['\t', ';', '|', ',', ' '];
const UNIT_WORDS: readonly (readonly [Unit, RegExp])[] = [
  ['ns', /\b(ns|nsec|nanos(econds?)?)\b/],
  ['us', /(\bu|μ)s(ec)?\b|\bmicros(econds?)?\b/],
  ['ms', /\b(ms|msec|millis(econds?)?)\b/],
  ['s', /\b(s|secs?|seconds?)\b/],
];

export interface Layout {
  readonly delimiter: string;
  /** Where t1 to t4 stand in a row. */
  readonly columns: readonly number[];
  /** What each one's heading says, if anything. */
  readonly units: readonly (Unit | undefined)[];
  readonly hasHeading: boolean;
}

/** Undefined if the quoting is broken. */
export function splitRow(line: string, delimiter: string): string[] | undefined {
  if (delimiter === ' ') return splitRow(line.trim().replace(/\s+/g, '\t'), '\t');
  if (!line.includes('"')) return line.split(delimiter).map((cell) => cell.trim());
  try {
    const [cells] = parse(line, { delimiter, relax_quotes: true, ltrim: true }) as string[][];
    return cells?.map((cell) => cell.trim());
  } catch {
    return undefined;
  }
}

/** The layout, if this line is the heading, or the first row of a file with four columns and no heading. */
export function findLayout(line: string): Layout | undefined {
  for (const delimiter of DELIMITERS) {
    const cells = splitRow(line, delimiter) ?? [];
    const layout = fromHeading(cells, delimiter) ?? fromBareRow(cells, delimiter);
    if (layout) return layout;
  }
  return undefined;
}

function fromHeading(cells: readonly string[], delimiter: string): Layout | undefined {
  const words = cells.map((cell) =>
    cell
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\bt[ _-]?([1-4])(?!\d)/, 't$1 ')
      .replaceAll('_', ' '),
  );
  const columns = STAMP_NAMES.map((name) => words.findIndex((cell) => cell.match(/\bt[1-4]\b/g)?.join() === name));
  // A title such as "Stamps t1, t2, t3, t4" can pass for a heading, so a later heading replaces this one.
  if (columns.includes(-1)) return undefined;
  const units = columns.map((column) => UNIT_WORDS.find(([, pattern]) => pattern.test(words[column] ?? ''))?.[0]);
  return { delimiter, columns, units, hasHeading: true };
}

function fromBareRow(cells: readonly string[], delimiter: string): Layout | undefined {
  const columns = cells.flatMap((cell, column) => (cell === '' ? [] : [column]));
  const isBare = columns.length === STAMP_NAMES.length && columns.every((column) => parseDecimal(cells[column] ?? ''));
  return isBare ? { delimiter, columns, units: [], hasHeading: false } : undefined;
}
