import { toSeconds } from '../../servo/units.ts';
import { BareOscillator } from './bare-oscillator.ts';
import { findLayout, type Layout, STAMP_NAMES, splitRow } from './csv-layout.ts';
import { type Decimal, guessUnit, hasLostDigits, parseDecimal, toNanoseconds, type Unit } from './csv-stamp.ts';
import { InputFault, type Remarks } from './input.ts';
import type { ReplayItem } from './trial.ts';

const MOST_TITLE_LINES = 100;
const LONGEST_ROUND_TRIP_SECONDS = 5;
/** What fifteen digits leave of a date. */
const SPREADSHEET_RESOLUTION_NS = 10_000n;
const MISSING = /^(|-|n\/?a|#n\/a|nan|null|none|\\n)$/i;
const NO_HEADING = 'found no heading with the columns t1, t2, t3 and t4, and it is not a recording of kptpd';

type Stamps = readonly (bigint | undefined)[];

/** Rows of t1 to t4: a Sync leaves and arrives, and then a Delay_Req leaves and arrives. */
export async function* readCsv(lines: AsyncIterable<string>, remarks: Remarks): AsyncGenerator<ReplayItem> {
  const reader = new CsvReader(remarks);
  for await (const text of lines) yield* reader.read(text);
  if (!reader.layout) throw new InputFault(NO_HEADING);
  if (reader.isRounded && reader.firstNs !== undefined) {
    remarks.add('its stamps are rounded to 10 µs, as a spreadsheet does unless the columns are text');
  }
}

class CsvReader {
  layout: Layout | undefined;
  isRounded = true;
  private readonly remarks: Remarks;
  private readonly oscillator = new BareOscillator();
  private line = 0;
  private guessedUnit: Unit | undefined;
  firstNs: bigint | undefined;
  private lastSentNs: bigint | undefined;
  private lastRequestNs: bigint | undefined;

  constructor(remarks: Remarks) {
    this.remarks = remarks;
  }

  *read(text: string): Generator<ReplayItem> {
    this.line++;
    if (this.firstNs === undefined && this.takesAsHeading(text)) return;
    const stamps = this.layout && this.stampsOf(text, this.layout);
    if (!stamps) return;
    const [t1, t2, t3, t4] = stamps.map((stamp) => stamp !== undefined);
    if (t1 !== t2 || t3 !== t4)
      this.remarks.skip('a packet is skipped, as one of its two stamps is missing', this.line);
    yield* this.measure(stamps);
  }

  private takesAsHeading(text: string): boolean {
    const layout = findLayout(text);
    if (layout?.hasHeading || !this.layout) this.layout = layout;
    if (!this.layout && this.line > MOST_TITLE_LINES) throw new InputFault(NO_HEADING);
    return layout?.hasHeading ?? false;
  }

  private stampsOf(text: string, layout: Layout): Stamps | undefined {
    if (/^[\s,;|"]*$|^\s*#/.test(text)) return undefined;
    const row = splitRow(text, layout.delimiter);
    if (!row) throw new InputFault('a quotation mark is not closed', this.line);
    const cells = layout.columns.map((column) => row[column] ?? '');
    const numbers = cells.map(parseDecimal);
    if (numbers.every((number) => number === undefined)) {
      this.remarks.skip('skipped, as it holds no timestamp', this.line);
      return undefined;
    }
    return numbers.map((number, index) => {
      const quoted = `${STAMP_NAMES[index]} is ${JSON.stringify(cells[index]?.slice(0, 40))}`;
      if (MISSING.test(cells[index] ?? '')) return undefined;
      if (!number) throw new InputFault(`${quoted}, which is not a number of nanoseconds or seconds`, this.line);
      const unit = layout.units[index] ?? layout.units.find(Boolean) ?? this.unitOf(numbers);
      if (!hasLostDigits(number, unit)) return toNanoseconds(number, unit);
      throw new InputFault(
        `${quoted}, which has lost its last digits; have the spreadsheet keep it as text`,
        this.line,
      );
    });
  }

  private unitOf(numbers: readonly (Decimal | undefined)[]): Unit {
    this.guessedUnit ??= guessUnit(numbers.filter((number) => number !== undefined));
    if (this.guessedUnit) return this.guessedUnit;
    throw new InputFault('these may be seconds or grouped nanoseconds; name the unit, as in "t1 (s)"', this.line);
  }

  private *measure([t1, t2, t3, t4]: Stamps): Generator<ReplayItem> {
    const sync = t1 !== undefined && t2 !== undefined ? { localNs: t2, transitNs: t2 - t1 } : undefined;
    const request = t3 !== undefined && t4 !== undefined ? { localNs: t3, transitNs: t4 - t3 } : undefined;
    this.firstNs ??= (sync ?? request)?.localNs;
    if (this.firstNs === undefined) return;
    this.isRounded &&= (sync?.transitNs ?? 0n) % SPREADSHEET_RESOLUTION_NS === 0n;
    if (sync && request && Math.abs(toSeconds(sync.transitNs + request.transitNs)) > LONGEST_ROUND_TRIP_SECONDS) {
      this.remarks.skip('skipped, as its round trip is seconds long: a stamp is cut off or wrong', this.line);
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
