import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createLog } from '../../../daemon/log/log.ts';
import { journalLine, terminalLine } from '../../../daemon/log/output.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function recordingLog(logging_level = 6, message_tag = '') {
  const lines: string[] = [];
  const log = createLog({ logging_level, message_tag }, (level, text) => lines.push(`${level} ${text}`));
  return { log, lines };
}

test('writes down to logging_level, and follows a reload', () => {
  const { log, lines } = recordingLog(4);
  const writeAll = () => {
    for (const level of ['error', 'warning', 'info', 'debug'] as const) log[level]('x');
  };
  writeAll();
  expect(lines.splice(0)).toEqual(['error x', 'warning x']);
  log.reconfigure({ logging_level: 7, message_tag: '[left]' });
  writeAll();
  expect(lines).toEqual(['error [left] x', 'warning [left] x', 'info [left] x', 'debug [left] x']);
});

test('text can neither forge a line nor drive a terminal', () => {
  const { log, lines } = recordingLog();
  log.info('5 µs\n<3>forged \x1b[2J\u202e');
  expect(lines).toEqual(['info 5 µs\\u{a}<3>forged \\u{1b}[2J\\u{202e}']);
});

test('a flood is cut short and counted, and does not crowd out an error', () => {
  const { log, lines } = recordingLog();
  for (let count = 0; count < 10_000; count++) log.warning('again');
  log.error('grave');
  expect(lines).toHaveLength(201);
  vi.advanceTimersByTime(5000);
  log.warning('later');
  expect(lines.slice(200)).toEqual([
    'error grave',
    'warning withheld 9800 warning messages that came too fast',
    'warning later',
  ]);
});

test('the journal gets a priority, and a terminal the time', () => {
  vi.setSystemTime('2030-01-02T03:04:05.678Z');
  expect(journalLine('warning', 'text')).toBe('<4>text\n');
  expect(terminalLine('warning', 'text')).toBe('2030-01-02T03:04:05.678Z warning: text\n');
  expect(terminalLine('info', 'text')).toBe('2030-01-02T03:04:05.678Z text\n');
});
