import {
  closeSync,
  createWriteStream,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readSync,
  renameSync,
  statSync,
  type WriteStream,
} from 'node:fs';
import { dirname } from 'node:path';
import {
  CONTINUING_HEADER,
  formatRecord,
  olderHalfOf,
  RECORDING_HEADER,
  RECORDING_START,
} from '../../formats/recording.ts';
import type { NodeEvent } from '../../protocol/snapshot.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import type { Log } from '../log/log.ts';

/** Recording stops if this much waits for the disk. At the fastest Sync rate, that takes minutes. */
const MOST_UNWRITTEN_BYTES = 4 * 1024 * 1024;

export interface RecorderOptions {
  readonly file: string;
  readonly limitBytes: number;
  readonly rotates?: boolean;
  readonly log: Pick<Log, 'warning'>;
}

export interface Recorder {
  onEvent(event: NodeEvent): void;
  close(): Promise<void>;
}

/**
 * Appends to the file until it reaches its limit. One that rotates is renamed at half the limit, over the older half.
 * Once it is open, any trouble ends the recording and nothing else.
 */
export function createRecorder({ file, limitBytes, rotates = false, log }: RecorderOptions): Recorder {
  if (rotates) checkRotation(file);
  const opened = openRecording(file);
  const fileLimitBytes = rotates ? limitBytes / 2 : limitBytes;
  let isRecording = true;
  let sizeBytes = opened.sizeBytes;
  let allClosed: Promise<unknown> = Promise.resolve();
  let stream = streamTo(opened.descriptor);
  /** Each file must say which correction is in force at its start. */
  let frequencyLine = '';

  function giveUp(cause: string): void {
    if (isRecording) log.warning(`Stopped recording to ${file}: ${cause}.`);
    isRecording = false;
  }

  function streamTo(fd: number): WriteStream {
    const created = createWriteStream(file, { fd }).on('error', (error) => giveUp(describeError(error)));
    const closed = new Promise<void>((resolve) => created.once('close', resolve));
    allClosed = allClosed.then(() => closed);
    return created;
  }

  function rotate(): void {
    try {
      renameSync(file, olderHalfOf(file));
      const full = stream;
      stream = streamTo(openSync(file, 'wx'));
      full.end();
      sizeBytes = 0;
      write(CONTINUING_HEADER + frequencyLine);
    } catch (error) {
      giveUp(describeError(error));
    }
  }

  function write(line: string): void {
    if (rotates && sizeBytes + line.length > fileLimitBytes) rotate();
    sizeBytes += line.length;
    if (sizeBytes > fileLimitBytes)
      giveUp(`it has reached record_limit, ${limitBytes} bytes; "record_rotate 1" would go on`);
    else if (stream.writableLength > MOST_UNWRITTEN_BYTES) giveUp('the disk does not keep up');
    else stream.write(line);
  }

  if (opened.endsMidLine) write('\n');
  write(RECORDING_HEADER);
  return {
    onEvent(event) {
      const line = isRecording ? formatRecord(event) : undefined;
      if (line !== undefined) write(line);
      if (event.kind === 'frequency') frequencyLine = line ?? '';
    },
    async close() {
      stream.end();
      await allClosed;
    },
  };
}

/** Rotation renames one file over another, so both must be plain recordings. */
function checkRotation(file: string): void {
  for (const path of [file, olderHalfOf(file)]) {
    const entry = lstatSync(path, { throwIfNoEntry: false });
    if (entry && !entry.isFile()) throw new UserError(`cannot rotate the recording: ${path} is not a plain file`);
    checkPath(path);
  }
}

/** Throws if no user could record to this path. It creates no file. */
export function checkRecording(file: string, rotates: boolean): void {
  if (rotates) checkRotation(file);
  else checkPath(file);
}

function checkPath(file: string): void {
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
