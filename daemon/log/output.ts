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
function stderrIsJournal(): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(process.stderr.fd, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

export function stderrOutput(): LogOutput {
  const line = stderrIsJournal() ? journalLine : terminalLine;
  // A full disk or a reader that has gone must not stop timekeeping.
  process.stderr.on('error', () => {});
  return (level, text) => process.stderr.write(line(level, text));
}
