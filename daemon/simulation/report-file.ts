import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Page, renderPage } from '../../simulator/report/page.ts';
import { describeError, UserError } from '../user-error.ts';

const PAGE_START = '<!doctype html>';

export const REPORT_FLAG = {
  type: 'string',
  requiresArg: true,
  describe: 'Write charts to this file, as one self-contained HTML page',
} as const;

/** Called before a long run, so that a bad path does not cost it. A slip of the hand must not overwrite an input. */
export function checkReportPath(path: string): void {
  try {
    if (!existsSync(path)) accessSync(dirname(path), constants.W_OK);
    else if (statSync(path).isDirectory()) throw new Error('it is a directory');
    else if (statSync(path).size > 0 && !startsLikePage(path)) throw new Error('it exists and is not a report');
  } catch (error) {
    throw unwritable(path, error);
  }
}

export function writeReport(path: string, page: Page): void {
  const html = renderPage(page);
  try {
    writeFileSync(path, html);
  } catch (error) {
    throw unwritable(path, error);
  }
  process.stderr.write(`wrote ${path}\n`);
}

function startsLikePage(path: string): boolean {
  const descriptor = openSync(path, 'r');
  const start = Buffer.alloc(PAGE_START.length);
  readSync(descriptor, start);
  closeSync(descriptor);
  return /\.html?$/i.test(path) || start.toString().toLowerCase() === PAGE_START;
}

function unwritable(path: string, error: unknown): UserError {
  return new UserError(
    `cannot write ${path}: ${describeError(error)
      .replace(/^E[A-Z]+: /, '')
      .replace(/, \w+( '.*')?$/, '')}`,
  );
}
