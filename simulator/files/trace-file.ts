import { inFile } from '../../text/input.ts';
import { readTextFile } from '../../text/text-file.ts';
import type { TracePlayback } from '../link/delay-distribution.ts';
import { parseTraceCsv } from './trace-csv.ts';

const TRACE_LIMIT_BYTES = 64 * 1024 * 1024;

export function readTraceFile(path: string): TracePlayback {
  try {
    return parseTraceCsv(readTextFile(path, TRACE_LIMIT_BYTES));
  } catch (error) {
    throw inFile(path, error);
  }
}
