import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { getSystemErrorMap, TextDecoder } from 'node:util';
import { InputFault } from './input.ts';
import { describeError, UserError } from './user-error.ts';

const CHUNK_BYTES = 64 * 1024;
const DEFAULT_LIMIT_BYTES = 1024 * 1024;
const STANDARD_INPUT = '-';

/**
 * Reads a file that a person wrote or a spreadsheet saved: UTF-8, UTF-16 or Latin-1, with or without a byte-order mark.
 * Every line of the result ends in `\n` alone. The path `-` is standard input.
 */
export function readTextFile(path: string, limitBytes = DEFAULT_LIMIT_BYTES): string {
  try {
    const decoder = new UserTextDecoder();
    return decoder.write(readUpTo(path, limitBytes), true);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** A file of any size and kind, in pieces. */
export async function* streamFile(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === STANDARD_INPUT ? process.stdin : createReadStream(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** As `readTextFile`, in pieces, for a file of any size. A piece may end in the middle of a line. */
export async function* streamTextFile(
  path: string,
  pieces: AsyncIterable<Buffer> = streamFile(path),
): AsyncGenerator<string> {
  try {
    const decoder = new UserTextDecoder();
    for await (const bytes of pieces) yield decoder.write(bytes, false);
    yield decoder.write(Buffer.alloc(0), true);
  } catch (error) {
    throw error instanceof UserError || error instanceof InputFault ? error : unreadable(path, error);
  }
}

/** Counts what it reads, because a pipe or a device has no size to ask for. */
function readUpTo(path: string, limitBytes: number): Buffer {
  const descriptor = path === STANDARD_INPUT ? 0 : openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let totalBytes = 0; totalBytes <= limitBytes; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      totalBytes += length;
    }
    throw new Error(`it is larger than the limit of ${limitBytes} bytes`);
  } finally {
    if (path !== STANDARD_INPUT) closeSync(descriptor);
  }
}

export function unreadable(path: string, error: unknown): UserError {
  const systemCause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
  const cause = (error as NodeJS.ErrnoException).code === 'EISDIR' ? 'it is a directory' : systemCause;
  return new UserError(`cannot read ${path}: ${cause ?? describeError(error)}`);
}

class UserTextDecoder {
  private decoder: TextDecoder | undefined;
  /** A carriage return at the end of a piece, whose line feed may open the next. */
  private heldBack = '';

  write(bytes: Buffer, isLast: boolean): string {
    const text = this.heldBack + this.decode(bytes, isLast);
    if (text.includes('\0')) throw new Error('it is not text in UTF-8, UTF-16 or Latin-1');
    this.heldBack = !isLast && text.endsWith('\r') ? '\r' : '';
    return text.slice(0, text.length - this.heldBack.length).replace(/\r\r?\n|\r/g, '\n');
  }

  private decode(bytes: Buffer, isLast: boolean): string {
    const encoding = this.decoder?.encoding ?? guessEncoding(bytes);
    this.decoder ??= new TextDecoder(encoding, { fatal: encoding === 'utf-8' });
    try {
      return this.decoder.decode(bytes, { stream: !isLast });
    } catch {
      // Bytes that are not UTF-8 are taken for Latin-1, in which every byte is a character.
      this.decoder = new TextDecoder('latin1');
      return this.decoder.decode(bytes).replace(/^ï»¿/, '');
    }
  }
}

/** UTF-16 shows in its byte-order mark, or else in the zero byte of a first character that is ASCII. */
function guessEncoding([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
