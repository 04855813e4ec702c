import { formatTraceCsv, TRACE_HEADING } from '../../simulator/files/trace-csv.ts';
import type { TracePlayback } from '../../simulator/link/delay-distribution.ts';
import { checkOutputPath, writeOutput } from './output-file.ts';

export function checkTracePath(path: string): void {
  checkOutputPath(path, 'trace', (start) => start.startsWith(TRACE_HEADING));
}

export function writeTraceFile(path: string, playback: TracePlayback): void {
  writeOutput(path, formatTraceCsv(playback));
}
