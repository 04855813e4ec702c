import { parse } from 'csv-parse/sync';
import type { Unit } from './csv-decimal.ts';

export const DELIMITERS = ['\t', ';', '|', ',', ' '];
export const UNIT_WORDS: readonly (readonly [Unit, RegExp])[] = [
  ['ns', /\b(ns|nsec|nanos(econds?)?)\b/],
  ['us', /(\bu|μ)s(ec)?\b|\bmicros(econds?)?\b/],
  ['ms', /\b(ms|msec|millis(econds?)?)\b/],
  ['s', /\b(s|secs?|seconds?)\b/],
];
/** A spreadsheet writes a failed formula as #DIV/0!, #N/A or the like, in its user's language. */
const STARTS_WITH_ERROR_CELL = /^\s*#[¡¿]?\p{Lu}[\p{Lu}/0]*[!?]?[,;|\s]+["\d#]/u;

export function unitIn(lowerCaseWords: string): Unit | undefined {
  return UNIT_WORDS.find(([, pattern]) => pattern.test(lowerCaseWords))?.[0];
}

export function isEmptyOrComment(line: string): boolean {
  return /^[\s,;|"]*$|^\s*#/.test(line) && !STARTS_WITH_ERROR_CELL.test(line);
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
