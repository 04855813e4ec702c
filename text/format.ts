import type { SecondsPerSecond } from '../servo/units.ts';

const UNITS: readonly (readonly [name: string, seconds: number, usedFromSeconds: number])[] = [
  ['years', 31_557_600, 63_115_200],
  ['days', 86_400, 172_800],
  ['h', 3600, 7200],
  ['min', 60, 120],
  ['s', 1, 0.9995],
  ['ms', 1e-3, 0.9995e-3],
  ['µs', 1e-6, 0.9995e-6],
];

/** Three significant digits in a unit that suits them: `1.25 µs`, `-37.0 s`, `56.9 years`. */
export function formatSeconds(seconds: number): string {
  const unit = UNITS.find(([, , usedFromSeconds]) => Math.abs(seconds) >= usedFromSeconds);
  if (!unit) return `${Math.round(seconds * 1e9)} ns`;
  return `${Number(seconds / unit[1]).toPrecision(3)} ${unit[0]}`;
}

export function formatOffset(seconds: number): string {
  return `${seconds >= 0.5e-9 ? '+' : ''}${formatSeconds(seconds)}`;
}

/** For waits and ages, where fractions of a second are noise. */
export function formatAge(seconds: number): string {
  return seconds < 120 ? `${Math.round(seconds)} s` : formatSeconds(seconds);
}

export function formatPpm(rate: SecondsPerSecond): string {
  return `${rate > 0 ? '+' : ''}${(rate * 1e6).toFixed(3)} ppm`;
}

export function formatCount(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Lines of left-aligned columns. */
export function formatTable(rows: readonly (readonly string[])[]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = (rows[0] ?? []).map((_, column) => width(column));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Breaks `text` between words. Later lines are indented as far as `lead` reaches. */
export function wrapText(lead: string, text: string, columns: number): string[] {
  const room = Math.max(20, columns - lead.length);
  const lines = text.match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
  return lines.map((line, index) => (index === 0 ? lead : ' '.repeat(lead.length)) + line.trimEnd());
}
