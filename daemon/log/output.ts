import { fstatSync } from 'node:fs';

/** Syslog's priorities, which `logging_level` and the journal share. */
export const PRIORITIES = { error: 3, warning: 4, info: 6, debug: 7 } as const;
export type LogLevel = keyof typeof PRIORITIES;

export type LogOutput = (level: LogLevel, text: string) => void;

/** The journal adds the time itself, and reads the priority from a prefix. */
export function journalLine(level: LogLevel, text: string): string {
  return `<${PRIORITIES[level]}>${text}\n`;
}

export function terminalLine(level: LogLevel, text: string): string {
  return `${new Date().toISOString()} ${level === 'info' ? '' : `${level}: `}${text}\n`;
}

/** Children inherit JOURNAL_STREAM even when their output goes elsewhere, so it must name our own stream. */
function isJournal(fd: number): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(fd, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

function outputTo(stream: NodeJS.WriteStream & { fd: number }, plainLine: typeof terminalLine): LogOutput {
  const line = isJournal(stream.fd) ? journalLine : plainLine;
  // A full disk or a reader that has gone must not stop timekeeping.
  stream.on('error', () => {});
  return (level, text) => stream.write(line(level, text));
}

export function stderrOutput(): LogOutput {
  return outputTo(process.stderr, terminalLine);
}

/** As `ptp4l -m` prints: with the monotonic time, and only trouble on standard error. */
export function ptp4lOutput(): LogOutput {
  const plainLine = (_: LogLevel, text: string): string => `${text}\n`;
  const [news, trouble] = [outputTo(process.stdout, plainLine), outputTo(process.stderr, plainLine)];
  return (level, text) => {
    const seconds = (Number(process.hrtime.bigint() / 1_000_000n) / 1000).toFixed(3);
    (PRIORITIES[level] < PRIORITIES.info ? trouble : news)(level, `ptp4l[${seconds}]: ${text}`);
  };
}
