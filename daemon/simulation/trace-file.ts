import { InputFault } from '../../analysis/replay/input.ts';
import { formatTraceCsv, parseTraceCsv, TRACE_HEADING } from '../../analysis/trace/trace-csv.ts';
import type { TracePlayback } from '../../simulator/delay-distribution.ts';
import { readTextFile } from '../text-file.ts';
import { UserError } from '../user-error.ts';
import { checkOutputPath, writeOutput } from './output-file.ts';

const TRACE_LIMIT_BYTES = 64 * 1024 * 1024;

export function readTraceFile(path: string): TracePlayback {
  try {
    return parseTraceCsv(readTextFile(path, TRACE_LIMIT_BYTES));
  } catch (error) {
    throw inFile(path, error);
  }
}

export function checkTracePath(path: string): void {
  checkOutputPath(path, 'trace', (start) => start.startsWith(TRACE_HEADING));
}

export function writeTraceFile(path: string, playback: TracePlayback): void {
  writeOutput(path, formatTraceCsv(playback));
}

/** Gives a fault of the input its file and line. Any other error stays as it is. */
export function inFile(path: string, error: unknown): unknown {
  if (!(error instanceof InputFault)) return error;
  return new UserError(`${path}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
}
