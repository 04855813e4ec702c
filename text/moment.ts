// Moments as people type and read them. Each is in Unix milliseconds, and local unless it names an offset.
import { UserError } from './user-error.ts';

const DAY_MS = 86_400_000;
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^s(ec(ond)?s?)?$/, 1000],
  [/^m(in(ute)?s?)?$/, 60_000],
  [/^h((ou)?rs?)?$/, 3_600_000],
  [/^d(ays?)?$/, DAY_MS],
  [/^w(eeks?)?$/, 7 * DAY_MS],
];
const AMOUNT = /(\d+(?:\.\d+)?|an?\b) ?([a-z]+),? ?/g;
const DAY = /(?<date>\d{4}[-/]\d\d?[-/]\d\d?)|(?<word>today|yesterday)/.source;
const CLOCK = /(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?)? ?(?<half>[ap]m)?/.source;
const ZONE = /z|utc|gmt|(?:utc|gmt)?(?<sign>[+-])(?<zoneHours>\d\d?)(?::?(?<zoneMinutes>\d\d))?/.source;
const CALENDAR = new RegExp(`^(?:(?:${DAY})(?:$|t| at | ))?(?:${CLOCK})? ?(?<zone>${ZONE})?$`);
const FORMS = '14:03, "yesterday 14:03", "2h ago", 2026-03-01T14:03:00Z, now, or Unix seconds';

type Fields = Partial<Record<string, string>>;

/**
 * A time of day with no date is the last such before `nowMs`, or the first after `afterMs` if that is given.
 * Throws a UserError for what it cannot read, and for a local time that a change of daylight saving skips or repeats.
 */
export function parseMoment(typed: string, nowMs: number, afterMs?: number): number {
  const text = typed.trim().toLowerCase().replace(/\s+/g, ' ');
  const agoMs = parseAge(text);
  const momentMs = agoMs === undefined ? (parseUnixTime(text) ?? parseCalendar(text, nowMs, afterMs)) : nowMs - agoMs;
  if (momentMs === undefined || Number.isNaN(new Date(momentMs).getTime())) {
    throw new UserError(`"${typed}" is not a time. Write it as ${FORMS}.`);
  }
  return Math.round(momentMs);
}

/** Whether it is counted back from now, as "2h ago" is. */
export function isAge(typed: string): boolean {
  return parseAge(typed.trim().toLowerCase()) !== undefined;
}

function parseAge(text: string): number | undefined {
  if (text === 'now') return 0;
  const amounts = /^(?:now ?)?- ?(.+)$/.exec(text)?.[1] ?? /^(.+?) ?ago$/.exec(text)?.[1];
  if (amounts === undefined || amounts.replace(AMOUNT, '') !== '') return undefined;
  const partsMs = [...amounts.matchAll(AMOUNT)].map(
    ([, count = '', unit = '']) =>
      (/^a/.test(count) ? 1 : Number(count)) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN),
  );
  return partsMs.reduce((sum, partMs) => sum + partMs);
}

/** Recordings often count in ms, µs or ns, which the digits tell apart. Fewer than nine may be a date, and need an @. */
function parseUnixTime(text: string): number | undefined {
  const [, at, digits = '', fraction = ''] = /^(@?)(\d+)(\.\d*)?$/.exec(text) ?? [];
  const value = Number(digits + fraction);
  if (digits.length > 11) return { 13: value, 16: value / 1e3, 19: value / 1e6 }[digits.length];
  return at || digits.length >= 9 ? 1000 * value : undefined;
}

function parseCalendar(text: string, nowMs: number, afterMs: number | undefined): number | undefined {
  const fields: Fields = CALENDAR.exec(text)?.groups ?? {};
  const timeMs = timeOfDayMs(fields);
  if (timeMs === undefined) return undefined;
  const zoneMs = zoneOffsetMs(fields);
  const wallDayOf = (atMs: number): number => DAY_MS * Math.floor((atMs + (zoneMs ?? localOffsetMs(atMs))) / DAY_MS);

  let dayMs = wallDayOf(nowMs) - (fields.word === 'yesterday' ? DAY_MS : 0);
  if (fields.date) {
    const [year = 0, month = 0, day = 0] = fields.date.split(/[-/]/).map(Number);
    dayMs = Date.UTC(year, month - 1, day);
    if (new Date(dayMs).getUTCMonth() !== month - 1) return undefined;
  } else if (!fields.word) {
    const nearMs = afterMs ?? nowMs;
    const isLater = wallDayOf(nearMs) + timeMs > nearMs + (zoneMs ?? localOffsetMs(nearMs));
    dayMs = wallDayOf(nearMs) + DAY_MS * (Number(afterMs !== undefined) - Number(isLater));
  }
  return zoneMs === undefined ? fromLocal(dayMs + timeMs, text) : dayMs + timeMs - zoneMs;
}

function timeOfDayMs({ date, word, hour, minute, second = '0', half }: Fields): number | undefined {
  if (hour === undefined) return date || word ? 0 : undefined;
  const [hours, minutes, seconds] = [Number(hour), Number(minute ?? 0), Number(second.replace(',', '.'))];
  if (!(minute || half) || hours > (half ? 12 : 23) || minutes > 59 || seconds >= 61) return undefined;
  const dayHours = half ? (hours % 12) + (half === 'pm' ? 12 : 0) : hours;
  return 1000 * (3600 * dayHours + 60 * minutes + seconds);
}

function zoneOffsetMs({ zone, sign, zoneHours = '0', zoneMinutes = '0' }: Fields): number | undefined {
  return zone === undefined
    ? undefined
    : (sign === '-' ? -60_000 : 60_000) * (60 * Number(zoneHours) + Number(zoneMinutes));
}

function localOffsetMs(atMs: number): number {
  return -60_000 * new Date(atMs).getTimezoneOffset();
}

function fromLocal(wallMs: number, text: string): number {
  const offsets = new Set([localOffsetMs(wallMs - DAY_MS), localOffsetMs(wallMs + DAY_MS)]);
  const fitting = [...offsets].filter((offsetMs) => localOffsetMs(wallMs - offsetMs) === offsetMs);
  if (fitting.length === 1) return wallMs - (fitting[0] ?? 0);
  const choices = [...offsets].map(formatZone).join(' or ');
  throw new UserError(`daylight saving ${fitting.length === 0 ? 'skips' : 'repeats'} "${text}". Add ${choices} to it.`);
}

function formatZone(offsetMs: number): string {
  return `${offsetMs < 0 ? '-' : '+'}${new Date(Math.abs(offsetMs)).toISOString().slice(11, 16)}`;
}

/** Local time to the second, as `2026-03-01 14:03:00`. */
export function formatMoment(atMs: number): string {
  return new Date(atMs + localOffsetMs(atMs)).toISOString().replace('T', ' ').slice(0, -5);
}

/** The same with its offset from UTC, as `2026-03-01 14:03:00 +01:00`. */
export function formatZonedMoment(atMs: number): string {
  return `${formatMoment(atMs)} ${formatZone(localOffsetMs(atMs))}`;
}
