import { existsSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { CONTINUING_HEADER, olderHalfOf } from '../../../formats/recording.ts';
import { InputFault } from '../../../text/input.ts';
import { streamFile } from '../../../text/text-file.ts';
import { describeError, UserError } from '../../../text/user-error.ts';
import { printNotes } from '../../output/notes.ts';
import { Progress } from '../../output/progress.ts';

const GZIP_MAGIC = '1f8b';
/** By the first bytes of a file, the command that unpacks it. */
const UNPACKERS = {
  fd377a585a00: 'xzcat',
  '28b52ffd': 'zstdcat',
  '425a68': 'bzcat',
  '04224d18': 'lz4cat',
  '504b0304': 'unzip -p',
};

/** A stream whose first bytes can be looked at. `pieces` still gives them. */
interface Input {
  readonly start: Buffer;
  readonly pieces: AsyncIterable<Buffer>;
}

/** The bytes to replay: unpacked, if they are in gzip, and after the older half of a recording that has rotated. */
export async function openInput(file: string): Promise<Input> {
  const input = await peek(withProgress(file));
  const magic = input.start.subarray(0, 8).toString('hex');
  const unpacker = Object.entries(UNPACKERS).find(([bytes]) => magic.startsWith(bytes))?.[1];
  if (unpacker)
    throw new InputFault(`it is compressed, and only gzip is read; use "${unpacker} FILE | kptpd replay -"`);
  if (magic.startsWith(GZIP_MAGIC)) return peek(gunzipped(input.pieces));

  const older = olderHalfOf(file);
  if (!input.start.toString('latin1').startsWith(CONTINUING_HEADER) || !existsSync(older)) return input;
  printNotes([`it carries on from ${older}, which is read first`]);
  // The line break keeps a torn end of the older half from spoiling the next line.
  return peek(joined(withProgress(older), [Buffer.from('\n')], input.pieces));
}

async function peek(source: AsyncGenerator<Buffer>): Promise<Input> {
  let start = Buffer.alloc(0);
  while (start.length < CONTINUING_HEADER.length) {
    const next = await source.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  return { start, pieces: joined([start], source) };
}

async function* joined(...parts: (AsyncIterable<Buffer> | Buffer[])[]): AsyncGenerator<Buffer> {
  for (const part of parts) yield* part;
}

async function* gunzipped(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // A file that is cut off gives what it holds. An error comes out of the stream, and needs no callback.
    yield* pipeline(pieces, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => {});
  } catch (error) {
    throw error instanceof UserError ? error : new InputFault(`its gzip data is damaged: ${describeError(error)}`);
  }
}

async function* withProgress(file: string): AsyncGenerator<Buffer> {
  const progress = new Progress(existsSync(file) ? statSync(file).size : 0);
  try {
    for await (const piece of streamFile(file)) {
      progress.advance(piece.length);
      yield piece;
    }
  } finally {
    progress.stop();
  }
}
