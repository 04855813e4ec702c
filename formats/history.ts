// The history's files, as docs/history.md describes them. Times are Unix milliseconds, as the daemon's clock read them.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { SYNC_STATES, type SyncState } from '../protocol/snapshot.ts';
import type { Trust } from '../protocol/time/provenance.ts';

export const HISTORY_VERSION = 1;
/** A span ends at the first sample after this long, and is then written. */
export const SPAN_SECONDS = 7.5;
const FORMAT_NAME = 'kptpd-history';
const FILE_NAME = /^history-(\d+)\.jsonl$/;
const TRUSTS: readonly Trust[] = ['none', 'relative', 'bounded', 'full'];

/** Opens each file. A file belongs to one run of the daemon, and a run may fill several. */
export interface HistoryHeader {
  readonly run: string;
  readonly clock: string;
  readonly clockIdentity: string;
  readonly domainNumber: number;
}

export interface Condition {
  readonly state: SyncState;
  readonly trust: Trust;
  readonly grandmaster: string | null;
  readonly alarms: readonly string[];
}

/** Time in one condition, with its worst errors. Each stands alone, so that a damaged line can only leave a gap. */
export interface Span extends Condition {
  readonly kind: 'span';
  readonly atMs: number;
  readonly durationMs: number;
  readonly errorBoundSeconds: number | null;
  readonly uncertaintySeconds: number | null;
}

export interface ServedClient {
  readonly identity: string;
  readonly address: string;
  readonly port: string;
}

export type HistoryEntry =
  | Span
  | { readonly kind: 'start' | 'stop'; readonly atMs: number }
  /** `atMs` is the reading after the step. A foreign one is another program's, or a suspend. */
  | { readonly kind: 'step'; readonly atMs: number; readonly stepSeconds: number; readonly foreign: boolean }
  | ({ readonly kind: 'client'; readonly atMs: number; readonly present: boolean } & ServedClient);

type HistoryLine = HistoryEntry | ({ kind: 'header'; version: unknown } & HistoryHeader) | { kind: 'unknown' };

export function historyFileName(number: number): string {
  return `history-${String(number).padStart(6, '0')}.jsonl`;
}

/** Oldest first. They are numbered, because a date may be wrong. */
export async function listHistoryFiles(folder: string): Promise<{ path: string; number: number }[]> {
  return (await readdir(folder))
    .filter((name) => FILE_NAME.test(name))
    .map((name) => ({ path: join(folder, name), number: Number(FILE_NAME.exec(name)?.[1]) }))
    .sort((a, b) => a.number - b.number);
}

export function formatHistoryHeader(header: HistoryHeader): string {
  return `${JSON.stringify({ format: FORMAT_NAME, version: HISTORY_VERSION, ...header })}\n`;
}

/** Nearly every line is a span, so those are arrays. */
export function formatHistoryEntry(entry: HistoryEntry): string {
  if (entry.kind !== 'span') return `${JSON.stringify(entry)}\n`;
  const { atMs, durationMs, state, trust, grandmaster, alarms } = entry;
  const errors = [entry.errorBoundSeconds, entry.uncertaintySeconds].map(roundedUp);
  return `[${atMs},${durationMs},${errors},${JSON.stringify([state, trust, grandmaster, ...alarms]).slice(1)}\n`;
}

/** Three digits, and never less than the value, so that a bound stays one. */
function roundedUp(seconds: number | null): string {
  if (seconds === null || !Number.isFinite(seconds)) return 'null';
  const nearest = seconds.toExponential(2);
  if (Number(nearest) >= seconds) return nearest;
  return (Number(nearest) + 10 ** (Number(nearest.split('e')[1]) - 2)).toExponential(2);
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isError = (value: unknown): boolean => value === null || (typeof value === 'number' && value >= 0);
/** The range of a `Date`. */
const isTime = (value: unknown): boolean => typeof value === 'number' && Math.abs(value) < 8e15;

/** Undefined for a line that is damaged. A kind that a later release added is `unknown`, and harmless. */
export function parseHistoryLine(line: string): HistoryLine | undefined {
  try {
    const fields = JSON.parse(line);
    if (Array.isArray(fields)) return parseSpan(fields);
    if (fields.format === FORMAT_NAME) return { ...fields, kind: 'header' };
    if (!['start', 'stop', 'step', 'client'].includes(fields.kind))
      return isText(fields.kind) ? { kind: 'unknown' } : undefined;
    const isWhole =
      isTime(fields.atMs) &&
      (fields.kind !== 'step' || isTime(fields.stepSeconds)) &&
      (fields.kind !== 'client' || [fields.identity, fields.address, fields.port].every(isText));
    return isWhole ? fields : undefined;
  } catch {
    return undefined;
  }
}

function parseSpan(cells: unknown[]): Span | undefined {
  const [atMs, durationMs, errorBoundSeconds, uncertaintySeconds, state, trust, grandmaster, ...alarms] = cells;
  const span = {
    kind: 'span',
    atMs,
    durationMs,
    errorBoundSeconds,
    uncertaintySeconds,
    state,
    trust,
    grandmaster,
    alarms,
  } as Span;
  const isWhole =
    isTime(atMs) &&
    Number.isInteger(durationMs) &&
    span.durationMs >= 0 &&
    span.durationMs < 10_000 * SPAN_SECONDS &&
    [errorBoundSeconds, uncertaintySeconds].every(isError) &&
    SYNC_STATES.includes(span.state) &&
    TRUSTS.includes(span.trust) &&
    (grandmaster === null || isText(grandmaster)) &&
    alarms.every(isText);
  return isWhole ? span : undefined;
}
