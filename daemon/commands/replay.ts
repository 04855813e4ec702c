import { statSync } from 'node:fs';
import { InputFault } from '../../analysis/replay/input.ts';
import { type Replay, replay } from '../../analysis/replay/replay.ts';
import { filePathOf, wholeNumberFlag } from '../command-flags.ts';
import { formatTable } from '../monitor/format.ts';
import { printLines } from '../monitor/terminal.ts';
import { Progress } from '../simulation/progress.ts';
import { describeReplay, REPLAY_LEGEND, replayPage, replayTable } from '../simulation/replay-report.ts';
import { checkReportPath, REPORT_FLAG, writeReport } from '../simulation/report-file.ts';
import { streamTextFile } from '../text-file.ts';
import { UserError } from '../user-error.ts';
import { defineCommand } from './command.ts';

const MAX_DECIMATION = 4096;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('file', { type: 'string', demandOption: true, describe: 'From run --record, or a CSV of t1 to t4' })
      .option('decimate', {
        ...wholeNumberFlag('decimate', 'Also thin the Syncs by 2, 4 and so on up to this', 1, MAX_DECIMATION),
        default: 1,
      })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .option('report', REPORT_FLAG)
      .example('$0 replay lab.jsonl --decimate 16', 'What would a slower Sync rate cost here?')
      .example('$0 replay stamps.csv --report stamps.html', 'Charts from the timestamps of another program'),

  async run({ file, decimate, json, report }) {
    if (report !== undefined) checkReportPath(report);
    const result = await replayFile(filePathOf(file), decimate);
    for (const note of result.notes) process.stderr.write(`note: ${note}\n`);
    const { comparisons } = result;
    printLines(
      json
        ? [JSON.stringify({ comparisons }, (key, value) => (key === 'trace' ? undefined : value), 2)]
        : [describeReplay(result), ...formatTable(replayTable(result)), REPLAY_LEGEND],
    );
    if (report !== undefined) writeReport(report, replayPage(file, result));
    return 0;
  },
});

async function replayFile(file: string, maxDecimation: number): Promise<Replay> {
  try {
    return await replay(withProgress(file), maxDecimation);
  } catch (error) {
    if (!(error instanceof InputFault)) throw error;
    throw new UserError(`${file}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
  }
}

async function* withProgress(file: string): AsyncGenerator<string> {
  let progress: Progress | undefined;
  try {
    for await (const piece of streamTextFile(file)) {
      progress ??= new Progress(statSync(file, { throwIfNoEntry: false })?.size ?? 0);
      progress.advance(piece.length);
      yield piece;
    }
  } finally {
    progress?.stop();
  }
}
