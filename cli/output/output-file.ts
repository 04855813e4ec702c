import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError, UserError } from '../../text/user-error.ts';

const START_BYTES = 64;

/**
 * Checks the path before a long run, so that its result is not lost. So that a mistyped path cannot overwrite an input,
 * a file that exists must be of the same `kind`, as told by its first characters.
 */
export function checkOutputPath(path: string, kind: string, isOfKind: (start: string) => boolean): void {
  try {
    if (!existsSync(path)) accessSync(dirname(path), constants.W_OK);
    else if (statSync(path).isDirectory()) throw new Error('it is a directory');
    else if (statSync(path).size > 0 && !isOfKind(startOf(path))) throw new Error(`it exists and is not a ${kind}`);
  } catch (error) {
    throw unwritable(path, error);
  }
}

export function writeOutput(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw unwritable(path, error);
  }
  process.stderr.write(`wrote ${path}\n`);
}

function startOf(path: string): string {
  const descriptor = openSync(path, 'r');
  const start = Buffer.alloc(START_BYTES);
  readSync(descriptor, start);
  closeSync(descriptor);
  return start.toString();
}

function unwritable(path: string, error: unknown): UserError {
  return new UserError(
    `cannot write ${path}: ${describeError(error)
      .replace(/^E[A-Z]+: /, '')
      .replace(/, \w+( '.*')?$/, '')}`,
  );
}
