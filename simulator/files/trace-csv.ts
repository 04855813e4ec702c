import { parseDecimal, UNIT_DIGITS } from '../../text/csv-decimal.ts';
import { DELIMITERS, isEmptyOrComment, splitRow, unitIn } from '../../text/csv-row.ts';
import { InputFault, quoteCell } from '../../text/input.ts';
import type { TracePlayback } from '../link/delay-distribution.ts';

const MOST_TITLE_LINES = 100;
const LONGEST_DELAY_SECONDS = 10;
const SHORTEST_ROW_SECONDS = 1e-4;
export const TRACE_HEADING = 'down_us,up_us';

interface Column {
  readonly index: number;
  readonly heading: string;
  readonly unitsPerSecond: number;
}

interface Layout {
  readonly line: number;
  readonly delimiter: string;
  readonly width: number;
  readonly down: Column;
  readonly up: Column;
  readonly time: Column | undefined;
}

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

/** The column `time_s` is written only where the rows are not a second apart. */
export function formatTraceCsv({ trace, rowSeconds = 1 }: TracePlayback): string {
  const microseconds = (seconds = 0): string => (seconds * 1e6).toFixed(3);
  const withTime = (text: string, time: string | number): string => (rowSeconds === 1 ? text : `${text},${time}`);
  const rows = trace.down.map((down, row) =>
    withTime(`${microseconds(down)},${microseconds(trace.up[row])}`, row * rowSeconds),
  );
  return `${withTime(TRACE_HEADING, 'time_s')}\n${rows.join('\n')}\n`;
}

export function parseTraceCsv(text: string): TracePlayback {
  if (text.trim() === '') throw new InputFault('it is empty');
  const lines = text.split('\n');
  const layout = findLayout(lines);
  const rows = rowsOf(lines, layout);
  if (rows.length === 0) throw new InputFault('it has a heading but no rows');
  const decimalMark = decimalMarkOf(rows, layout);
  const delaysIn = (column: Column): number[] =>
    rows.map((row) => {
      const seconds = secondsIn(row, column, decimalMark);
      if (seconds >= 0 && seconds <= LONGEST_DELAY_SECONDS) return seconds;
      throw cellFault(row, column, `is not a delay from 0 to ${LONGEST_DELAY_SECONDS} s`);
    });
  const trace = { down: delaysIn(layout.down), up: delaysIn(layout.up) };
  const { time } = layout;
  if (!time || rows.length < 2) return { trace };
  const [first = 0, last = 0] = [rows[0], rows.at(-1)].map((row) => row && secondsIn(row, time, decimalMark));
  const rowSeconds = (last - first) / (rows.length - 1);
  if (rowSeconds >= SHORTEST_ROW_SECONDS) return { trace, rowSeconds };
  throw new InputFault(`${quoteCell(time.heading)} must rise by ${SHORTEST_ROW_SECONDS} s or more from row to row`);
}

function findLayout(lines: readonly string[]): Layout {
  for (const [index, text] of lines.slice(0, MOST_TITLE_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = splitRow(text, delimiter) ?? [];
      const [down, up, time] = ['down', 'up', 'time'].map((name) => findColumn(cells, name, index + 1));
      if (down && up) return { line: index + 1, delimiter, width: cells.length, down, up, time };
    }
  }
  throw new InputFault(
    `found no heading with both directions and their unit, as in "${TRACE_HEADING}". ` +
      'To make a trace from timestamps, run "kptpd replay FILE --trace TRACE.csv"',
  );
}

/** The column whose heading is the name and a unit, and nothing else. */
function findColumn(cells: readonly string[], name: string, line: number): Column | undefined {
  const [column, another] = cells.flatMap((heading, index) => {
    const plain = heading.normalize('NFKC').toLowerCase();
    const [, unitWord = ''] = new RegExp(`^\\P{L}*${name}\\P{L}*(\\p{L}+)\\P{L}*$`, 'u').exec(plain) ?? [];
    const unit = unitIn(unitWord);
    return unit ? [{ index, heading, unitsPerSecond: 10 ** (9 - UNIT_DIGITS[unit]) }] : [];
  });
  if (another) throw new InputFault(`two columns are named ${name}; keep one`, line);
  return column;
}

function rowsOf(lines: readonly string[], { line: headingLine, delimiter, width }: Layout): Row[] {
  return lines.flatMap((text, index) => {
    const line = index + 1;
    if (line <= headingLine || isEmptyOrComment(text)) return [];
    const cells = splitRow(text, delimiter);
    if (!cells) throw new InputFault('a quotation mark is not closed', line);
    if (cells.slice(width).every((cell) => cell === '')) return [{ line, cells }];
    throw new InputFault(`this row has ${cells.length} cells and the heading ${width}; is a comma in a number?`, line);
  });
}

/** From the first delay that can be read in one way only. */
function decimalMarkOf(rows: readonly Row[], { down, up }: Layout): string | undefined {
  for (const { cells } of rows) {
    for (const cell of [cells[down.index] ?? '', cells[up.index] ?? '']) {
      const number = parseDecimal(cell);
      if (number?.fraction && !number.isAmbiguous) return cell.match(/[.,]/g)?.at(-1);
    }
  }
  return undefined;
}

function secondsIn(row: Row, column: Column, decimalMark: string | undefined): number {
  const cell = row.cells[column.index] ?? '';
  const number = parseDecimal(cell);
  if (!number) throw cellFault(row, column, 'is not a number; mend or delete the row');
  const { isNegative, whole, fraction, isAmbiguous } = number;
  if (isAmbiguous && !decimalMark && cell.includes(',')) {
    throw cellFault(row, column, 'may hold a decimal comma or group thousands; write it with a point, or with neither');
  }
  const groupsThousands = isAmbiguous && !cell.includes(decimalMark ?? '.');
  return Number(`${isNegative ? '-' : ''}0${whole}${groupsThousands ? '' : '.'}${fraction}`) / column.unitsPerSecond;
}

function cellFault({ cells, line }: Row, { heading, index }: Column, cause: string): InputFault {
  return new InputFault(`${quoteCell(heading)} is ${quoteCell(cells[index])}, which ${cause}`, line);
}
