import { UserError } from './user-error.ts';

/** A fault in a file of data. */
export class InputFault extends Error {
  /** From 1; undefined if the fault is the whole file's. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

/** Gives a fault of the input its file and line. Any other error stays as it is. */
export function inFile(path: string, error: unknown): unknown {
  if (!(error instanceof InputFault)) return error;
  return new UserError(`${path}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
}

/** A cell as a message shows it. */
export function quoteCell(text = ''): string {
  return JSON.stringify(text.slice(0, 40));
}

/** The lines that a reader skipped, and its warnings, gathered to be printed once at the end. */
export class Remarks {
  private readonly skipped = new Map<string, { firstLine: number; count: number }>();
  private readonly general: string[] = [];

  skip(cause: string, line: number): void {
    const entry = this.skipped.get(cause) ?? { firstLine: line, count: 0 };
    entry.count++;
    this.skipped.set(cause, entry);
  }

  add(text: string): void {
    this.general.push(text);
  }

  notes(): string[] {
    const byLine = [...this.skipped].map(
      ([cause, { firstLine, count }]) => `line ${firstLine}${count > 1 ? ` and ${count - 1} more` : ''}: ${cause}`,
    );
    return [...byLine, ...this.general];
  }
}

const LONGEST_LINE = 65_536;

export async function* splitLines(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const piece of pieces) {
    const lines = (rest + piece).split('\n');
    rest = lines.pop() ?? '';
    yield* lines;
    if (rest.length > LONGEST_LINE) throw new InputFault(`a line is longer than ${LONGEST_LINE} characters`);
  }
  if (rest !== '') yield rest;
}
