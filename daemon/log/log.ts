import { RateLimit } from '../../protocol/support/rate-limit.ts';
import { plainText } from '../../text/plain-text.ts';
import { type LogLevel, type LogOutput, PRIORITIES, ptp4lOutput, stderrOutput } from './output.ts';

export interface LogSettings {
  /** The least urgent syslog priority that is still written. */
  readonly logging_level: number;
  readonly log_format?: 'kptpd' | 'ptp4l';
  /** Put before every message. */
  readonly message_tag: string;
}

/** Each call writes one line. */
export interface Log {
  error(text: string): void;
  warning(text: string): void;
  info(text: string): void;
  debug(text: string): void;
  reconfigure(settings: LogSettings): void;
}

/** Enough for the start of a daemon with dozens of ports. */
const BURST_LINES = 200;
const LINES_PER_SECOND = 5;
/** ptp4l's format may have a line for each Sync. */
const PTP4L_INFO_LINES_PER_SECOND = 135;
const MAX_LINE_LENGTH = 2000;

/** Each level has its own rate limit, so that debug messages cannot crowd out an error. */
function limitedWriter(level: LogLevel, output: LogOutput, linesPerSecond: number): (text: string) => void {
  const limit = new RateLimit(BURST_LINES, linesPerSecond);
  let withheld = 0;
  const reportWithheld = (): void => {
    output(level, `withheld ${withheld} ${level} messages that came too fast`);
    withheld = 0;
  };
  return (text) => {
    if (limit.take(performance.now() / 1000)) output(level, text);
    else if (withheld++ === 0) setTimeout(reportWithheld, 5000).unref();
  };
}

export function createLog(
  initial: LogSettings,
  output: LogOutput = initial.log_format === 'ptp4l' ? ptp4lOutput() : stderrOutput(),
): Log {
  let settings = initial;
  const taggedOutput: LogOutput = (level, text) => {
    const tagged = settings.message_tag ? `${settings.message_tag} ${text}` : text;
    output(level, plainText(tagged.slice(0, MAX_LINE_LENGTH)));
  };
  const writer = (level: LogLevel): ((text: string) => void) => {
    const isPerSync = level === 'info' && initial.log_format === 'ptp4l';
    const write = limitedWriter(level, taggedOutput, isPerSync ? PTP4L_INFO_LINES_PER_SECOND : LINES_PER_SECOND);
    return (text) => {
      if (PRIORITIES[level] <= settings.logging_level) write(text);
    };
  };
  return {
    error: writer('error'),
    warning: writer('warning'),
    info: writer('info'),
    debug: writer('debug'),
    reconfigure: (next) => {
      settings = next;
    },
  };
}
