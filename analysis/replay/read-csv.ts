import { NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import {
  type Decimal,
  guessUnit,
  hasLostDigits,
  parseDecimal,
  toNanoseconds,
  type Unit,
} from '../../text/csv-decimal.ts';
import { isEmptyOrComment, splitRow } from '../../text/csv-row.ts';
import { InputFault, quoteCell, type Remarks } from '../../text/input.ts';
import { findLayout, type Layout, TIMESTAMP_NAMES } from './csv-layout.ts';
import { FreeRunningOscillator } from './free-running-oscillator.ts';
import { Timeline } from './timeline.ts';
import type { ReplayItem } from './trial.ts';

const MOST_TITLE_LINES = 100;
const LONGEST_ROUND_TRIP_SECONDS = 5;
/** A spreadsheet keeps fifteen digits, which rounds a date to this. */
const SPREADSHEET_RESOLUTION_NS = 10_000n;
/** A date in nanoseconds has at least this size, and at most the next. */
const EARLIEST_DATE_NS = 10n ** 17n;
const LATEST_TIMESTAMP_NS = 2n ** 64n;
const DATE = /^\d{4}-\d\d-\d\d[T ]\d\d:/;
const MISSING = /^(|-|n\/?a|#n\/a|nan|null|none|\\n)$/i;
const NO_HEADING = 'found no heading with the columns t1, t2, t3 and t4, and it is not a recording of kptpd';

type Timestamps = readonly (bigint | undefined)[];

/** Rows of t1 to t4: a Sync leaves and arrives, and then a Delay_Req leaves and arrives. */
export async function* readCsv(
  lines: AsyncIterable<string>,
  remarks: Remarks,
  timeline = new Timeline(),
): AsyncGenerator<ReplayItem> {
  const reader = new CsvReader(remarks, timeline);
  for await (const text of lines) yield* reader.read(text);
  if (!reader.layout) throw new InputFault(NO_HEADING);
  const { resolutionNs, firstNs } = reader;
  if (resolutionNs >= SPREADSHEET_RESOLUTION_NS && firstNs !== undefined) {
    const cause =
      resolutionNs === SPREADSHEET_RESOLUTION_NS ? ', as a spreadsheet does unless the columns are text' : '';
    remarks.add(`its timestamps are rounded to ${resolutionNs / 1000n} µs${cause}`);
  }
}

class CsvReader {
  layout: Layout | undefined;
  /** The largest power of ten, up to a second, that divides every Sync's transit time. */
  resolutionNs = NS_PER_SECOND;
  private readonly remarks: Remarks;
  private readonly oscillator: FreeRunningOscillator;
  private line = 0;
  private guessedUnit: Unit | undefined;
  firstNs: bigint | undefined;
  private lastSentNs: bigint | undefined;
  private lastRequestNs: bigint | undefined;

  constructor(remarks: Remarks, timeline: Timeline) {
    this.oscillator = new FreeRunningOscillator(timeline, 'client');
    this.remarks = remarks;
  }

  *read(text: string): Generator<ReplayItem> {
    this.line++;
    if (this.firstNs === undefined && this.takesAsHeading(text)) return;
    const timestamps = this.layout && this.timestampsOf(text, this.layout);
    if (!timestamps) return;
    const [t1, t2, t3, t4] = timestamps.map((timestamp) => timestamp !== undefined);
    if (t1 !== t2 || t3 !== t4)
      this.remarks.skip('a packet is skipped, as one of its two timestamps is missing', this.line);
    yield* this.measure(timestamps);
  }

  private takesAsHeading(text: string): boolean {
    const layout = findLayout(text);
    if (layout?.hasHeading || !this.layout) this.layout = layout;
    if (!this.layout && this.line > MOST_TITLE_LINES) throw new InputFault(NO_HEADING);
    return layout?.hasHeading ?? false;
  }

  private timestampsOf(text: string, layout: Layout): Timestamps | undefined {
    if (isEmptyOrComment(text)) return undefined;
    const row = splitRow(text, layout.delimiter);
    if (!row) throw new InputFault('a quotation mark is not closed', this.line);
    const cells = layout.columns.map((column) => row[column] ?? '');
    const numbers = cells.map(parseDecimal);
    if (numbers.every((number) => number === undefined)) {
      if (cells.every((cell) => DATE.test(cell))) {
        throw new InputFault('the timestamps are dates; give them as nanoseconds or seconds since 1970', this.line);
      }
      this.remarks.skip('skipped, as it holds no timestamp', this.line);
      return undefined;
    }
    const timestamps = numbers.map((number, index) => {
      const fault = (cause: string): InputFault =>
        new InputFault(`${TIMESTAMP_NAMES[index]} is ${quoteCell(cells[index])}, which ${cause}`, this.line);
      if (MISSING.test(cells[index] ?? '')) return undefined;
      if (!number) throw fault('is not a number of nanoseconds or seconds');
      const unit = layout.units[index] ?? layout.units.find(Boolean) ?? this.unitOf(numbers);
      if (hasLostDigits(number, unit)) throw fault('has lost its last digits; have the spreadsheet keep it as text');
      const timestampNs = toNanoseconds(number, unit) + this.nanosecondsIn(row, layout.nanosecondColumns[index]);
      if (timestampNs < LATEST_TIMESTAMP_NS) return timestampNs;
      throw fault(`is too large to be in ${unit}; check the unit in the heading`);
    });
    return withoutFillers(timestamps);
  }

  private nanosecondsIn(row: readonly string[], column: number | undefined): bigint {
    if (column === undefined) return 0n;
    const number = parseDecimal(row[column] ?? '');
    const ns = number && toNanoseconds(number, 'ns');
    if (ns !== undefined && ns >= 0n && ns < NS_PER_SECOND) return ns;
    const quoted = quoteCell(row[column]);
    throw new InputFault(
      `${quoted} is not the nanoseconds within a second; keep one column for each timestamp`,
      this.line,
    );
  }

  private unitOf(numbers: readonly (Decimal | undefined)[]): Unit {
    this.guessedUnit ??= guessUnit(numbers.filter((number) => number !== undefined));
    if (this.guessedUnit) return this.guessedUnit;
    throw new InputFault(
      'these timestamps can be read in more than one unit; name the unit, as in "t1 (s)" or "t1 (us)"',
      this.line,
    );
  }

  private *measure([t1, t2, t3, t4]: Timestamps): Generator<ReplayItem> {
    const sync = t1 !== undefined && t2 !== undefined ? { localNs: t2, transitNs: t2 - t1 } : undefined;
    const request = t3 !== undefined && t4 !== undefined ? { localNs: t3, transitNs: t4 - t3 } : undefined;
    this.firstNs ??= (sync ?? request)?.localNs;
    if (this.firstNs === undefined) return;
    while ((sync?.transitNs ?? 0n) % this.resolutionNs !== 0n) this.resolutionNs /= 10n;
    if (sync && request && Math.abs(toSeconds(sync.transitNs + request.transitNs)) > LONGEST_ROUND_TRIP_SECONDS) {
      this.remarks.skip('skipped, as its round trip is seconds long: a timestamp is cut off or wrong', this.line);
      return;
    }
    if (sync && this.isNewSync(sync.localNs - sync.transitNs)) {
      yield* this.oscillator.measure(toSeconds(sync.localNs - this.firstNs), { direction: 'down', ...sync });
    }
    if (request && request.localNs !== this.lastRequestNs) {
      this.lastRequestNs = request.localNs;
      yield* this.oscillator.measure(toSeconds(request.localNs - this.firstNs), { direction: 'up', ...request });
    }
  }

  private isNewSync(sentNs: bigint): boolean {
    if (this.lastSentNs !== undefined && sentNs < this.lastSentNs) {
      throw new InputFault('t1 is earlier than in the row before; sort the rows by t1, oldest first', this.line);
    }
    const isNew = sentNs !== this.lastSentNs;
    this.lastSentNs = sentNs;
    return isNew;
  }
}

/** Programs write 0 for a timestamp that they do not have. */
function withoutFillers(timestamps: Timestamps): Timestamps {
  const [t1, t2, t3, t4] = timestamps;
  if (timestamps.some((timestamp) => (timestamp ?? 0n) > EARLIEST_DATE_NS))
    return timestamps.map((timestamp) => timestamp || undefined);
  return t3 === 0n && t4 === 0n && (t2 ?? 0n) > 0n ? [t1, t2, undefined, undefined] : timestamps;
}
