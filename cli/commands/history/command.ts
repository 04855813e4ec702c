import { setTimeout as sleep } from 'node:timers/promises';
import { type Run, readHistory } from '../../../analysis/history/read-history.ts';
import type { Stretch } from '../../../analysis/history/timeline.ts';
import { assess } from '../../../analysis/history/verdict.ts';
import { defaultStateDir, SYSTEM_STATE_DIR } from '../../../daemon/config/state-dir.ts';
import { listHistoryFiles, SPAN_SECONDS } from '../../../formats/history.ts';
import { formatZonedMoment, isAge, parseMoment } from '../../../text/moment.ts';
import { plainJson, plainText } from '../../../text/plain-text.ts';
import { UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { printNotes } from '../../output/notes.ts';
import { checkReportPath, REPORT_FLAG, writeReport } from '../../output/report-file.ts';
import { printLines } from '../../output/terminal.ts';
import { secondsFlag, textFlag } from '../../parsing/flags.ts';
import { historyPage } from './page.ts';
import { historyJson, historyLines } from './text.ts';

/** A running daemon has written what happened this long ago. */
const WRITING_LAG_MS = 1000 * (SPAN_SECONDS + 2);
const STEP_LAG_MS = 2500;
const POLL_INTERVAL_MS = 500;
const DEFAULT_STRETCH_MS = 3_600_000;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('from', {
        ...textFlag('from', 'The start: 14:03, "2h ago", an ISO date or Unix seconds'),
        defaultDescription: 'an hour before the end',
      })
      .option('to', {
        ...textFlag('to', 'The end'),
        defaultDescription: 'the last that a running daemon wrote, or now',
      })
      .option('max_error', { ...secondsFlag('max_error', 'Seconds that the error bound may be at most'), default: 0.1 })
      .option('state_dir', {
        ...textFlag('state_dir', "The daemon's state_dir, or a copy of it"),
        defaultDescription: `this user's own, or else ${SYSTEM_STATE_DIR}`,
      })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .option('report', REPORT_FLAG)
      .example('$0 history --from 14:03 --to 14:20 --max_error 0.001', 'Was that recording surely within 1 ms?')
      .example('$0 history --from "7d ago" --report week.html', 'Chart the last week'),

  async run({ from, to, max_error, state_dir, json, report }) {
    if (report !== undefined) checkReportPath(report);
    const nowMs = Date.now();
    const [askedFromMs, askedToMs] = parseEnds(from, to, nowMs);
    const widest = {
      fromMs: askedFromMs ?? (askedToMs ?? nowMs - WRITING_LAG_MS) - DEFAULT_STRETCH_MS,
      toMs: askedToMs ?? Number.POSITIVE_INFINITY,
    };
    const wantedMs = askedToMs ?? (askedFromMs ?? 0) + 1;
    const history = await readOnceWritten(state_dir ?? (await findStateDir()), widest, wantedMs);
    const toMs = askedToMs ?? endOfLiveRun(history.runs) ?? nowMs;
    const fromMs = askedFromMs ?? toMs - DEFAULT_STRETCH_MS;
    if (fromMs >= toMs) {
      throw new UserError(
        `the start, ${formatZonedMoment(fromMs)}, is not before the end, ${formatZonedMoment(toMs)}.`,
      );
    }
    const assessment = assess(history.runs, { fromMs, toMs }, max_error);
    printNotes(history.notes);
    printLines(json ? [plainJson(historyJson(assessment))] : historyLines(assessment).map(plainText));
    if (report !== undefined) writeReport(report, historyPage(assessment));
    return assessment.verdict === 'good' ? 0 : 1;
  },
});

/** A time of day at the end follows a start that names one too: `--from "yesterday 14:03" --to 14:20`. */
function parseEnds(from: string | undefined, to: string | undefined, nowMs: number): (number | undefined)[] {
  const fromMs = from === undefined ? undefined : parseMoment(from, nowMs);
  return [fromMs, to === undefined ? undefined : parseMoment(to, nowMs, from && isAge(from) ? undefined : fromMs)];
}

async function findStateDir(): Promise<string> {
  const own = defaultStateDir();
  return (await listHistoryFiles(own).catch(() => [])).length > 0 ? own : SYSTEM_STATE_DIR;
}

/** A running daemon has not written its last seconds yet, so this waits if `wantedMs` is among them. */
async function readOnceWritten(folder: string, stretch: Stretch, wantedMs: number): ReturnType<typeof readHistory> {
  const startMs = performance.now();
  const isRecent = wantedMs <= Date.now() && Date.now() - wantedMs < WRITING_LAG_MS;
  for (;;) {
    const history = await readHistory(folder, stretch);
    const liveEndMs = endOfLiveRun(history.runs);
    const waitedMs = performance.now() - startMs;
    // Until a step is written, the record ends at the clock's old time, and a running daemon looks like a dead one.
    const mayHaveStepped = history.runs.at(-1)?.openEndMs !== undefined && waitedMs < STEP_LAG_MS;
    const isPending = liveEndMs === undefined ? mayHaveStepped : liveEndMs < wantedMs;
    if (!(isRecent && isPending) || waitedMs >= WRITING_LAG_MS) return history;
    await sleep(POLL_INTERVAL_MS);
  }
}

/** Where the record ends, if a daemon is still adding to it. */
function endOfLiveRun(runs: readonly Run[]): number | undefined {
  const endMs = runs.at(-1)?.openEndMs;
  return endMs !== undefined && Math.abs(Date.now() - endMs) < WRITING_LAG_MS ? endMs : undefined;
}
