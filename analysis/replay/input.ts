/** A fault in a file that is being replayed. */
export class InputFault extends Error {
  /** From 1; undefined if the fault is the whole file's. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

/** Lines that were passed over for one cause, to be told once at the end. */
export class SkippedLines {
  private readonly causes = new Map<string, { firstLine: number; count: number }>();

  add(cause: string, line: number): void {
    const entry = this.causes.get(cause) ?? { firstLine: line, count: 0 };
    entry.count++;
    this.causes.set(cause, entry);
  }

  notes(): string[] {
    return [...this.causes].map(
      ([cause, { firstLine, count }]) =>
        `skipped line ${firstLine}${count > 1 ? ` and ${count - 1} more` : ''}: ${cause}`,
    );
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
