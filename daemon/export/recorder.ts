import { closeSync, createWriteStream, existsSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { formatRecord, RECORDING_HEADER, RECORDING_START } from '../../analysis/replay/recording-format.ts';
import type { NodeEvent } from '../../protocol/snapshot.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import type { Log } from '../log/log.ts';

/** Recording stops if this much waits for the disk. At the fastest Sync rate, that takes minutes. */
const MOST_UNWRITTEN_BYTES = 4 * 1024 * 1024;

export interface RecorderOptions {
  readonly file: string;
  readonly limitBytes: number;
  readonly log: Pick<Log, 'warning'>;
}

export interface Recorder {
  onEvent(event: NodeEvent): void;
  close(): Promise<void>;
}

/** Appends to the file until it reaches its limit. Once it is open, any trouble ends the recording and nothing else. */
export function createRecorder({ file, limitBytes, log }: RecorderOptions): Recorder {
  const { descriptor, sizeBytes, endsMidLine } = openRecording(file);
  const stream = createWriteStream(file, { fd: descriptor });
  const closed = new Promise<void>((resolve) => stream.once('close', resolve));
  let roomBytes = limitBytes - sizeBytes;
  let isRecording = true;

  const giveUp = (cause: string): void => {
    if (isRecording) log.warning(`Stopped recording to ${file}: ${cause}.`);
    isRecording = false;
  };
  const write = (line: string | undefined): void => {
    if (line === undefined) return;
    roomBytes -= line.length;
    if (roomBytes < 0) giveUp(`it has reached record_limit, ${limitBytes} bytes`);
    else if (stream.writableLength > MOST_UNWRITTEN_BYTES) giveUp('the disk does not keep up');
    else stream.write(line);
  };

  stream.on('error', (error) => giveUp(describeError(error)));
  write(endsMidLine ? `\n${RECORDING_HEADER}` : RECORDING_HEADER);
  return {
    onEvent: (event) => write(isRecording ? formatRecord(event) : undefined),
    close: () => {
      stream.end();
      return closed;
    },
  };
}

/** Throws if no user could record to this path. It creates no file. */
export function checkRecording(file: string): void {
  const folder = dirname(file);
  if (!existsSync(folder) || !statSync(folder).isDirectory()) {
    throw new UserError(`cannot record to ${file}: there is no folder ${folder}`);
  }
  // Opening a pipe would wait for its other end.
  if (existsSync(file) && !statSync(file).isFIFO()) closeSync(openRecording(file, 'r').descriptor);
}

function openRecording(file: string, mode = 'a+'): { descriptor: number; sizeBytes: number; endsMidLine: boolean } {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, mode);
    const sizeBytes = fstatSync(descriptor).size;
    if (sizeBytes === 0) return { descriptor, sizeBytes, endsMidLine: false };
    if (!RECORDING_START.startsWith(readText(descriptor, 0, RECORDING_START.length))) {
      throw new Error('it exists and is not a recording; choose another file');
    }
    return { descriptor, sizeBytes, endsMidLine: readText(descriptor, sizeBytes - 1, 1) !== '\n' };
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    throw new UserError(`cannot record to ${file}: ${describeError(error)}`);
  }
}

function readText(descriptor: number, position: number, length: number): string {
  const bytes = Buffer.alloc(length);
  return bytes.toString('latin1', 0, readSync(descriptor, bytes, 0, length, position));
}
