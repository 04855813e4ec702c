import { parseDecimal, type Unit } from '../../text/csv-decimal.ts';
import { DELIMITERS, splitRow, UNIT_WORDS } from '../../text/csv-row.ts';
import { InputFault, quoteCell } from '../../text/input.ts';

export const TIMESTAMP_NAMES = ['t1', 't2', 't3', 't4'] as const;

export interface Layout {
  readonly delimiter: string;
  /** Where t1 to t4 stand in a row. */
  readonly columns: readonly number[];
  /** Where a timestamp comes as seconds and nanoseconds, the column of the nanoseconds. */
  readonly nanosecondColumns: readonly (number | undefined)[];
  /** What each one's heading says, if anything. */
  readonly units: readonly (Unit | undefined)[];
  readonly hasHeading: boolean;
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

/** A column whose heading names one timestamp. */
interface Heading {
  readonly column: number;
  readonly text: string;
  readonly timestamp: string | undefined;
  readonly unit: Unit | undefined;
  /** It says nothing but the timestamp's name and its unit. */
  readonly isPlain: boolean;
}

function fromHeading(cells: readonly string[], delimiter: string): Layout | undefined {
  // Beside an "(M)" for master, an "(S)" is for slave.
  const namesRoles = cells.some((cell) => /[([]m[)\]]/i.test(cell));
  const headings = cells.map((text, column) => readHeading(text, column, namesRoles));
  const byTimestamp = TIMESTAMP_NAMES.map((name) => headings.filter(({ timestamp }) => timestamp === name));
  // A title such as "Timestamps t1, t2, t3, t4" can pass for a heading, so a later heading replaces this one.
  if (byTimestamp.some(({ length }) => length === 0)) return undefined;
  const chosen = byTimestamp.map(choose);
  return {
    delimiter,
    columns: chosen.map(([{ column }]) => column),
    nanosecondColumns: chosen.map(([, nanoseconds]) => nanoseconds?.column),
    units: chosen.map(([{ unit }]) => unit),
    hasHeading: true,
  };
}

function readHeading(text: string, column: number, namesRoles: boolean): Heading {
  const words = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\bt[ _-]?([1-4])(?!\d)/, 't$1 ')
    .replaceAll('_', ' ')
    .replace(namesRoles ? /['’]s\b|[([]s[)\]]/g : /['’]s\b/g, '');
  const [unit, unitWord = ''] = UNIT_WORDS.find(([, pattern]) => pattern.test(words)) ?? [];
  const isPlain = !/[a-z]/.test(words.replace(/\bt[1-4]\b/, '').replace(unitWord, ''));
  return { column, text, timestamp: words.match(/\bt[1-4]\b/g)?.join(), unit, isPlain };
}

/** Of the columns that name a timestamp: the only one, the only plain one, or its seconds and its nanoseconds. */
function choose(headings: readonly Heading[]): [timestamp: Heading, nanoseconds?: Heading] {
  const plain = headings.filter(({ isPlain }) => isPlain);
  const [first, ...others] = (plain.length > 0 ? plain : headings) as [Heading, ...Heading[]];
  if (others.length === 0) return [first];
  const [seconds, nanoseconds] = ['s', 'ns'].map((wanted) => [first, ...others].find(({ unit }) => unit === wanted));
  if (others.length === 1 && seconds && nanoseconds) return [seconds, nanoseconds];
  const names = [first, ...others].map(({ text }) => quoteCell(text)).join(' and ');
  throw new InputFault(`the columns ${names} may each be ${first.timestamp}; name only the right one so`);
}

function fromBareRow(cells: readonly string[], delimiter: string): Layout | undefined {
  const columns = cells.flatMap((cell, column) => (cell === '' ? [] : [column]));
  const isBare =
    columns.length === TIMESTAMP_NAMES.length && columns.every((column) => parseDecimal(cells[column] ?? ''));
  return isBare ? { delimiter, columns, nanosecondColumns: [], units: [], hasHeading: false } : undefined;
}
