import { plainText } from '../../text/plain-text.ts';
import { type LogLevel, type LogOutput, PRIORITIES, stderrOutput } from './output.ts';
import { RateLimit } from './rate-limit.ts';

export interface LogSettings {
  /** The least urgent syslog priority that is still written. */
  readonly logging_level: number;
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
const MAX_LINE_LENGTH = 2000;

/** Each level has its own rate limit, so that debug messages cannot crowd out an error. */
function limitedWriter(level: LogLevel, output: LogOutput): (text: string) => void {
  const limit = new RateLimit(BURST_LINES, LINES_PER_SECOND);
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

export function createLog(initial: LogSettings, output: LogOutput = stderrOutput()): Log {
  let settings = initial;
  const taggedOutput: LogOutput = (level, text) => {
    const tagged = settings.message_tag ? `${settings.message_tag} ${text}` : text;
    output(level, plainText(tagged.slice(0, MAX_LINE_LENGTH)));
  };
  const writer = (level: LogLevel): ((text: string) => void) => {
    const write = limitedWriter(level, taggedOutput);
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
