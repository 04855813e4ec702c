import { expect, test, vi } from 'vitest';
import { formatZonedMoment, parseMoment } from '../../text/moment.ts';

vi.stubEnv('TZ', 'Europe/Berlin');
const NOW_MS = Date.parse('2026-07-10T15:00:00+02:00');

test.each([
  ['14:03', '2026-07-10T14:03:00+02:00'],
  ['16:03:07.5', '2026-07-09T16:03:07.5+02:00'],
  ['9:05', '2026-07-10T09:05:00+02:00'],
  ['2:03 PM', '2026-07-10T14:03:00+02:00'],
  ['12am', '2026-07-10T00:00:00+02:00'],
  ['14:03 UTC', '2026-07-09T14:03:00Z'],
  ['today', '2026-07-10T00:00:00+02:00'],
  ['Yesterday  14:03', '2026-07-09T14:03:00+02:00'],
  ['now', '2026-07-10T15:00:00+02:00'],
  ['2h ago', '2026-07-10T13:00:00+02:00'],
  ['1h30m ago', '2026-07-10T13:30:00+02:00'],
  ['1.5 days ago', '2026-07-09T03:00:00+02:00'],
  ['an hour ago', '2026-07-10T14:00:00+02:00'],
  ['-90min', '2026-07-10T13:30:00+02:00'],
  ['now-5s', '2026-07-10T14:59:55+02:00'],
  ['2026-01-05', '2026-01-05T00:00:00+01:00'],
  ['2026-01-05 14:03', '2026-01-05T14:03:00+01:00'],
  ['2026-01-05T14:03:00.250Z', '2026-01-05T14:03:00.250Z'],
  ['2026-01-05T14:03:00,123456789-0530', '2026-01-05T14:03:00.123-05:30'],
  ['2026-10-25 02:30 +01:00', '2026-10-25T01:30:00Z'],
  ['1767621780', '2026-01-05T14:03:00Z'],
  ['1767621780.25', '2026-01-05T14:03:00.250Z'],
  ['1767621780250', '2026-01-05T14:03:00.250Z'],
  ['1767621780250000000', '2026-01-05T14:03:00.250Z'],
  ['@60', '1970-01-01T00:01:00Z'],
])('%s is %s', (typed, iso) => {
  expect(parseMoment(typed, NOW_MS)).toBe(Date.parse(iso));
});

test('the end of a stretch is the first such time after its start', () => {
  const startMs = Date.parse('2026-01-05T23:50:00+01:00');
  expect(formatZonedMoment(parseMoment('23:55', NOW_MS, startMs))).toBe('2026-01-05 23:55:00 +01:00');
  expect(formatZonedMoment(parseMoment('0:10', NOW_MS, startMs))).toBe('2026-01-06 00:10:00 +01:00');
});

test.each([
  '',
  '14',
  '1403',
  '20260105',
  '25:00',
  '24:30',
  '14:60',
  '13pm',
  '2h',
  '2 months ago',
  '01/02/2026',
  '2026-02-30',
  'utc',
])('"%s" is refused', (typed) => expect(() => parseMoment(typed, NOW_MS)).toThrow('is not a time'));

test('a local time that daylight saving skips or repeats is refused', () => {
  expect(() => parseMoment('2026-03-29 02:30', NOW_MS)).toThrow('skips');
  expect(() => parseMoment('2026-10-25 02:30', NOW_MS)).toThrow(/repeats.*\+02:00 or \+01:00/);
});
