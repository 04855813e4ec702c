/** How many digits of a fraction are whole nanoseconds. */
export const UNIT_DIGITS = { s: 9, ms: 6, us: 3, ns: 0 } as const;
export type Unit = keyof typeof UNIT_DIGITS;

/** Seconds since 1970 have ten digits. */
const MOST_DIGITS_OF_SECONDS = 11;
/** The years 2014 to 2042. */
const RECENT_DATE_IN_MS_OR_US = /^(1[4-9]|2[0-2])(\d{11}|\d{14})$/;
const GROUPED = /^[1-9]\d{0,2}([.,])\d{2,3}(?:\1\d{2,3})*(?:(?!\1)[.,]\d*)?$/;

/** A decimal number, kept as text because a double would lose its nanoseconds. */
export interface Decimal {
  readonly isNegative: boolean;
  readonly whole: string;
  readonly fraction: string;
  /** `1,234` or `1.234`: the mark may as well group thousands. */
  readonly isAmbiguous: boolean;
  /** The power of ten of the last digit, if the number came with an exponent. */
  readonly lastPower?: number;
}

/** Reads either decimal mark, grouped thousands, an exponent, and the quoting that keeps a spreadsheet's digits. */
export function parseDecimal(cell: string): Decimal | undefined {
  const bare = cell
    .normalize('NFKC')
    .replace(/^="(.*)"$/, '$1')
    .replace(/[\s'’_\u200b-\u200f]/g, '');
  const [, sign, digits = '', exponent] = /^([-+−]?)([\d.,]+)(?:e([-+]?\d{1,2}))?$/i.exec(bare) ?? [];
  const marks = digits.match(/[.,]/g) ?? [];
  const plain = marks.length > 1 && GROUPED.test(digits) ? digits.replaceAll(marks[0] ?? '', '') : digits;
  const [, whole, fraction = ''] = /^(?=.*\d)(\d*)(?:[.,](\d*))?$/.exec(plain) ?? [];
  if (whole === undefined) return undefined;
  const isNegative = sign === '-' || sign === '−';
  if (exponent === undefined)
    return { isNegative, whole, fraction, isAmbiguous: /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits) };
  const point = whole.length + Number(exponent);
  const moved = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  return {
    isNegative,
    whole: moved.slice(0, Math.max(0, point)),
    fraction: moved.slice(Math.max(0, point)),
    isAmbiguous: false,
    lastPower: Number(exponent) - fraction.length,
  };
}

/** The unit that a first row implies; undefined if it could be read both ways. */
export function guessUnit(row: readonly Decimal[]): Unit | undefined {
  if (row.some(({ whole }) => RECENT_DATE_IN_MS_OR_US.test(whole))) return undefined;
  if (row.some(({ whole }) => whole.length > MOST_DIGITS_OF_SECONDS)) return 'ns';
  if (row.some(({ fraction, isAmbiguous }) => /[1-9]/.test(fraction) && !isAmbiguous)) return 's';
  return row.some(({ isAmbiguous }) => isAmbiguous) ? undefined : 'ns';
}

export function toNanoseconds({ isNegative, whole, fraction, isAmbiguous }: Decimal, unit: Unit): bigint {
  const digits = isAmbiguous && unit === 'ns' ? 3 : UNIT_DIGITS[unit];
  const ns = BigInt(`0${whole}${fraction.padEnd(digits, '0').slice(0, digits)}`);
  return isNegative ? -ns : ns;
}

/** Whether a spreadsheet has rounded a timestamp to a microsecond or worse, as in `1.77232E+18`. */
export function hasLostDigits({ whole, lastPower }: Decimal, unit: Unit): boolean {
  const isDate = whole.length + UNIT_DIGITS[unit] > 17;
  return isDate && lastPower !== undefined && lastPower + UNIT_DIGITS[unit] >= 3;
}
