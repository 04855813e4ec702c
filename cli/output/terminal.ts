const WIDEST_COLUMNS = 110;

const CURSOR_HOME = '\x1b[H';
const ERASE_TO_LINE_END = '\x1b[K';
const ERASE_BELOW = '\x1b[J';

/** How wide prose may be. Text for a pipe is not wrapped, so that grep finds whole sentences. */
export function textColumns(stream: NodeJS.WriteStream): number {
  return stream.isTTY ? Math.min(stream.columns || WIDEST_COLUMNS, WIDEST_COLUMNS) - 1 : 10_000;
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** Paints over the screen without clearing it first, which would flicker. What does not fit is cut off. */
export function repaint(lines: readonly string[]): void {
  const { rows, columns } = process.stdout;
  const visible = rows && columns ? lines.slice(0, rows - 1).map((line) => line.slice(0, columns - 1)) : lines;
  process.stdout.write(CURSOR_HOME + visible.map((line) => `${line}${ERASE_TO_LINE_END}\n`).join('') + ERASE_BELOW);
}
