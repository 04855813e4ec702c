import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { readCsv } from '../../analysis/replay/read-csv.ts';
import { replay } from '../../analysis/replay/replay.ts';
import { BREAK } from '../../analysis/replay/trial.ts';
import { Remarks, splitLines } from '../../text/input.ts';

const START_NS = 1_772_323_200_123_456_789n;
const ROWS = [
  [0n, 30_001n, 500_000_000n, 500_030_002n],
  [1_000_000_000n, 1_000_030_004n, 1_500_000_000n, 1_500_030_008n],
].map((row) => row.map((ns) => String(START_NS + ns)));
/** Each transit to the nanosecond, with the first Sync's taken as the offset. */
const TRANSITS_NS = [0, 60_003, 3, 60_009];

const rows = (delimiter: string, spell = (ns: string) => ns) =>
  ROWS.map((row) => row.map(spell).join(delimiter)).join('\n');
const seconds = (mark: string) => (ns: string) => `${ns.slice(0, -9)}${mark}${ns.slice(-9)}`;
const grouped = (locale: string) => (ns: string) => `"${BigInt(ns).toLocaleString(locale)}"`;

async function read(text: string) {
  const remarks = new Remarks();
  const transitsNs = [];
  for await (const item of readCsv(splitLines(Readable.from([text])), remarks)) {
    if (item !== BREAK) transitsNs.push(Math.round(item.transitSeconds * 1e9));
  }
  return { transitsNs, notes: remarks.notes() };
}

test.each([
  ['plain', `t1,t2,t3,t4\n${rows(',')}\n`],
  ['no heading', rows(',')],
  ['tabs', `T1\tT2\tT3\tT4\n${rows('\t')}`],
  ['spaces', ` t1  t2  t3  t4\n${rows('  ')}`],
  [
    'a title and empty rows',
    `Bench 2, t1 to t4;;;\n\nsep=;\nt1;t2;t3;t4\n;;;\n${rows(';').replace('\n', '\n\n')}\n;;;`,
  ],
  ['seconds', `t1,t2,t3,t4\n${rows(',', seconds('.'))}`],
  ['decimal commas', `t1 [s];t2 [s];t3 [s];t4 [s]\n${rows(';', seconds(','))}`],
  ['microseconds', `t1_us,t2_us,t3_us,t4_us\n${rows(',', (ns) => `${ns.slice(0, -3)}.${ns.slice(-3)}`)}`],
  ['grouped by commas', `t1,t2,t3,t4\n${rows(',', grouped('en-US'))}`],
  ['grouped by points', `t1;t2;t3;t4\n${rows(';', grouped('de-DE'))}`],
  ['grouped by spaces', `t1;t2;t3;t4\n${rows(';', grouped('fr-FR'))}`],
  ['kept as text', `t1,t2,t3,t4\n${rows(',', (ns) => `"=""${ns}"""`)}`],
  ['a whole exponent form', `t1,t2,t3,t4\n${rows(',', (ns) => `${ns[0]}.${ns.slice(1)}E+18`)}`],
  ['seconds and nanoseconds', `${[1, 2, 3, 4].map((n) => `t${n}_sec,t${n}_nsec`)}\n${rows(',', seconds(','))}`],
  [
    'other columns that name a timestamp',
    `t1_seq,delta t2,t1,t2,t3,t4\n${ROWS.map((row) => `7,1000,${row}`).join('\n')}`,
  ],
  ['master and slave', `T1 (M),T2 (S),T3 (S),T4 (M)\n${rows(',')}`],
  ['a possessive', `t1 master's send,t2,t3,t4\n${rows(',')}`],
  ['more columns', `note,t4,t3,t2,t1\n${ROWS.map((row) => `"a, b",${row.toReversed()}`).join('\n')}`],
])('%s keeps every digit', async (_, text) => {
  expect(await read(text)).toEqual({ transitsNs: TRANSITS_NS, notes: [] });
});

test('a row may lack its delay exchange, and a cut-off row is passed over with a note', async () => {
  expect((await read(`t1,t2,t3,t4\n${ROWS[0]}\n${ROWS[1].slice(0, 2)},,`)).transitsNs).toEqual(TRANSITS_NS.slice(0, 3));
  expect(await read(`t1,t2,t3,t4\n${rows(',').slice(0, -4)}`)).toEqual({
    transitsNs: TRANSITS_NS.slice(0, 2),
    notes: [expect.stringContaining('line 3')],
  });
});

test('zeros stand for a delay exchange that is missing', async () => {
  expect((await read(`t1,t2,t3,t4\n${ROWS[0]}\n${ROWS[1].slice(0, 2)},0,0`)).transitsNs).toEqual(
    TRANSITS_NS.slice(0, 3),
  );
});

test('timestamps that a spreadsheet has rounded get a note', async () => {
  const { notes } = await read(rows(',', (ns) => `${ns.slice(0, 15)}0000`));
  expect(notes).toEqual([expect.stringContaining('rounded to 10 µs')]);
});

test.each([
  ['', 'it is empty'],
  ['a,b\n1,2', 'no heading with the columns t1'],
  [`t1,t2,t3,t4\n${rows(',', () => '1.77232E+18')}`, 't1 is "1.77232E+18", which has lost its last digits'],
  ['t1,t2,t3,t4\n1,2,soon,4', 't3 is "soon", which is not a number'],
  ['t1;t2;t3;t4\n1,000;1,030;1,500;1,530', 'name the unit'],
  [`t1,t2,t3,t4\n${ROWS.toReversed().join('\n')}`, 'sort the rows by t1'],
  [`t1,t2,t3,t4\n${rows(',', (ns) => ns.slice(5, -6))}`, 'if the timestamps are not nanoseconds'],
  [`t1,t2,t3,t4\n${rows(',', (ns) => ns.slice(0, -6))}`, 'name the unit'],
  [`t1,t2,t3,t4\n${rows(',', (ns) => ns.slice(0, -3))}`, 'can be read in more than one unit'],
  [`t1 (s),t2,t3,t4\n${rows(',')}`, 'too large to be in s'],
  [`t1 a,t1 b,t2,t3,t4\n${rows(',')}`, '"t1 a" and "t1 b" may each be t1'],
  [`t1,t2,t3,t4\n${rows(',', () => '2026-03-01T00:00:00.1Z')}`, 'the timestamps are dates'],
  [`t1,t2,t3,t4\n${rows(',')}`, 'it holds 2 Syncs'],
])('%j is refused with its cause', async (text, cause) => {
  await expect(replay(Readable.from([text]), 1)).rejects.toThrow(cause);
});
