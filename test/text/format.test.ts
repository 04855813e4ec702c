import { expect, test } from 'vitest';
import { formatOffset, formatSeconds, wrapText } from '../../text/format.ts';

test.each([
  [0, '0 ns'],
  [-1e-12, '0 ns'],
  [12.4e-9, '12 ns'],
  [999.6e-9, '1.00 µs'],
  [-1.254e-6, '-1.25 µs'],
  [0.9996, '1.00 s'],
  [37, '37.0 s'],
  [2580, '43.0 min'],
  [-1.797e9, '-56.9 years'],
])('%s s reads %s', (seconds, text) => {
  expect(formatSeconds(seconds)).toBe(text);
});

test('an offset shows its sign', () => {
  expect([0.25, 0, -0.25].map(formatOffset)).toEqual(['+250 ms', '0 ns', '-250 ms']);
});

test('wrapping keeps every word whole', () => {
  expect(wrapText('> ', 'Let UDP ports 319 and 320 through /a/very/long/path/that/cannot/fit now.', 24)).toEqual([
    '> Let UDP ports 319 and',
    '  320 through',
    '  /a/very/long/path/that/cannot/fit',
    '  now.',
  ]);
});
