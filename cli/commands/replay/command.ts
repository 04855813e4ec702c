import { resolve } from 'node:path';
import { isCapture } from '../../../analysis/replay/capture/frames.ts';
import { type Replay, replay, replayCapture } from '../../../analysis/replay/replay.ts';
import type { ReplayItem } from '../../../analysis/replay/trial.ts';
import { oneWayDelays, traceOf } from '../../../analysis/trace/one-way-delays.ts';
import { formatTable } from '../../../text/format.ts';
import { inFile } from '../../../text/input.ts';
import { streamTextFile } from '../../../text/text-file.ts';
import { UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { printNotes } from '../../output/notes.ts';
import { checkReportPath, REPORT_FLAG, writeReport } from '../../output/report-file.ts';
import { printLines } from '../../output/terminal.ts';
import { checkTracePath, writeTraceFile } from '../../output/trace-output.ts';
import { filePathOf, wholeNumberFlag } from '../../parsing/flags.ts';
import { openInput } from './input.ts';
import { describeReplay, NO_DELAYS, REPLAY_LEGEND, replayPage, replayTable } from './report.ts';

const MAX_DECIMATION = 4096;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('file', {
        type: 'string',
        demandOption: true,
        describe: 'From run --record, a pcap or pcapng from a client, or a CSV of t1 to t4; each may be in gzip',
      })
      .option('decimate', {
        ...wholeNumberFlag('decimate', 'Also thin the Syncs by 2, 4 and so on up to this', 1, MAX_DECIMATION),
        default: 1,
      })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .option('report', REPORT_FLAG)
      .option('trace', {
        type: 'string',
        requiresArg: true,
        describe: 'Write the one-way delays to this CSV, for simulate and plan',
      })
      .example('$0 replay lab.jsonl --trace lab.csv', 'Keep the network, without its clocks')
      .example('$0 replay lab.jsonl --decimate 16', 'What would a slower Sync rate cost here?')
      .example('$0 replay timestamps.csv --report timestamps.html', 'Charts from the timestamps of another program'),

  async run({ file, decimate, json, report, trace }) {
    checkOutputs(report, trace);
    const items: ReplayItem[] = [];
    const keepsItems = report !== undefined || trace !== undefined;
    const result = await replayFile(filePathOf(file), decimate, (item) => keepsItems && items.push(item));
    const delays = oneWayDelays(items);
    printNotes([...result.notes, ...delays.notes]);
    const { comparisons } = result;
    printLines(
      json
        ? [JSON.stringify({ comparisons }, (key, value) => (key === 'trace' ? undefined : value), 2)]
        : [describeReplay(result), ...formatTable(replayTable(result)), REPLAY_LEGEND],
    );
    if (report !== undefined) writeReport(report, replayPage(file, result, delays));
    if (trace === undefined) return 0;
    if (delays.down.length === 0) throw new UserError(`${file} gives no trace: ${NO_DELAYS}`);
    writeTraceFile(trace, traceOf(delays));
    return 0;
  },
});

function checkOutputs(report: string | undefined, trace: string | undefined): void {
  if (Array.isArray(trace)) throw new UserError('give --trace once');
  if (report !== undefined) checkReportPath(report);
  if (trace !== undefined) checkTracePath(trace);
  if (report && trace && resolve(report) === resolve(trace)) throw new UserError('--report and --trace name one file');
}

async function replayFile(file: string, maxDecimation: number, onItem: (item: ReplayItem) => void): Promise<Replay> {
  try {
    const { start, pieces } = await openInput(file);
    if (isCapture(start)) return await replayCapture(pieces, maxDecimation, onItem);
    return await replay(streamTextFile(file, pieces), maxDecimation, onItem);
  } catch (error) {
    throw inFile(file, error);
  }
}
