import { readFile } from 'node:fs/promises';
import {
  HISTORY_VERSION,
  type HistoryEntry,
  type HistoryHeader,
  listHistoryFiles,
  parseHistoryLine,
} from '../../formats/history.ts';
import { Remarks } from '../../text/input.ts';
import { unreadable } from '../../text/text-file.ts';
import { UserError } from '../../text/user-error.ts';
import { boundOf, mayLieIn, type Stretch } from './timeline.ts';

/** One run of the daemon, in the order that things happened. */
export interface Run {
  readonly header: HistoryHeader;
  readonly entries: HistoryEntry[];
  /** Where its record ends, unless it has stopped. */
  openEndMs: number | undefined;
}

/** Keeps what a question about `stretch` needs. What cannot be read gets a note, and counts as not on record. */
export async function readHistory(folder: string, stretch: Stretch): Promise<{ runs: Run[]; notes: string[] }> {
  const files = await listHistoryFiles(folder).catch((error: unknown) => Promise.reject(unreadable(folder, error)));
  if (files.length === 0) {
    throw new UserError(`there is no history in ${folder}. Name the daemon's state_dir with --state_dir.`);
  }
  const runs = new Map<string, Run>();
  const notes: string[] = [];
  for (const { path } of files) {
    try {
      notes.push(...addFile(runs, await readFile(path, 'utf8'), stretch).map((note) => `${path}: ${note}`));
    } catch (error) {
      notes.push(unreadable(path, error).message);
    }
  }
  return { runs: [...runs.values()], notes };
}

function addFile(runs: Map<string, Run>, text: string, stretch: Stretch): string[] {
  // What follows the last line break is torn, or still being written.
  const [first, ...lines] = text.split('\n').slice(0, -1);
  if (first === undefined) return [];
  const header = parseHistoryLine(first);
  if (header?.kind !== 'header') return ['skipped, as its first line is damaged'];
  if (header.version !== HISTORY_VERSION) {
    return [`skipped, as this kptpd reads version ${HISTORY_VERSION} of the history, not ${header.version}`];
  }
  const run = runs.get(header.run) ?? { header, entries: [], openEndMs: undefined };
  runs.set(header.run, run);
  const remarks = new Remarks();
  for (const [index, line] of lines.entries()) {
    const entry = parseHistoryLine(line);
    if (!entry) remarks.skip('skipped, as it is damaged', index + 2);
    else if (entry.kind !== 'header' && entry.kind !== 'unknown') addEntry(run, entry, stretch);
  }
  return remarks.notes();
}

/** Of a row of spans elsewhere, only the one with the least bound stays. It is enough to date those before it. */
function addEntry(run: Run, entry: HistoryEntry, stretch: Stretch): void {
  if (entry.kind === 'span') run.openEndMs = entry.atMs + entry.durationMs;
  if (entry.kind === 'start') run.openEndMs = entry.atMs;
  if (entry.kind === 'stop') run.openEndMs = undefined;
  const last = run.entries.at(-1);
  if (entry.kind !== 'span' || last?.kind !== 'span' || mayLieIn(entry, stretch) || mayLieIn(last, stretch)) {
    run.entries.push(entry);
  } else if ((boundOf(entry) ?? 0) < (boundOf(last) ?? 0)) {
    run.entries.splice(-1, 1, entry);
  }
}
