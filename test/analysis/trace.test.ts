import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BREAK } from '../../analysis/replay/trial.ts';
import { oneWayDelays, traceOf } from '../../analysis/trace/one-way-delays.ts';
import { median } from '../../servo/median.ts';
import { formatTraceCsv, parseTraceCsv } from '../../simulator/files/trace-csv.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { directory, save } from '../daemon/config/support.ts';
import { kptpd } from '../support/cli.ts';
import { measureLink } from './measured-link.ts';

const { lan, board } = SHIPPED_SCENARIOS;

test.each([
  ['lan', 0.5e-6],
  ['uploads', 0.6e-6],
  ['sleepy', 0.5e-6],
  ['transfers', 2.5e-6],
] as const)('the delays of %s are found under a warming crystal', (name, limitSeconds) => {
  const packets = measureLink({ ...SHIPPED_SCENARIOS[name], oscillator: board.oscillator }, 12_000);
  const delays = oneWayDelays(packets);
  for (const direction of ['down', 'up'] as const) {
    const truth = packets.filter((packet) => packet.direction === direction);
    const misses = truth.map(({ delaySeconds }, index) => delays[direction][index].seconds - delaySeconds);
    expect(Math.hypot(...misses) / Math.sqrt(misses.length)).toBeLessThan(limitSeconds);
  }
});

test('each master has its own offset, and one that is followed too briefly is left out with a note', () => {
  const packets = measureLink(lan, 610);
  const shifted = packets.slice(600, 1200).map((packet) => ({
    ...packet,
    transitSeconds: packet.transitSeconds + (packet.direction === 'down' ? 2 : -2),
  }));
  const { down, notes } = oneWayDelays([...packets.slice(0, 600), BREAK, ...shifted, BREAK, ...packets.slice(1200)]);
  expect(down).toHaveLength(600);
  expect(Math.min(...down.map(({ seconds }) => seconds))).toBeGreaterThan(28e-6);
  expect(notes).toEqual([expect.stringMatching(/too briefly: 20$/)]);
});

test('rows come at the rate of the rarer direction, which the file keeps', () => {
  const packets = measureLink(lan, 800).filter(({ direction, atSeconds }) => direction === 'down' || atSeconds % 4 < 1);
  const { trace, rowSeconds } = parseTraceCsv(formatTraceCsv(traceOf(oneWayDelays(packets))));
  expect([trace.down.length, trace.up.length, rowSeconds]).toEqual([200, 200, 4]);
});

test.each([
  'down_us,up_us\n3.5,1250.25\n',
  'down_us,up_us\n# Run 2\n#9,9\n3.5,1250.25\n',
  'Lab trace\n\nUp (µs);note;Down (µs)\n1.250,25;x;3,5\n;;\n',
  '"down_ms"\t"up_ns"\n0.0035\t1,250,250\n',
])('%j is read', (text) => {
  expect(parseTraceCsv(text)).toEqual({
    trace: { down: [expect.closeTo(3.5e-6, 12)], up: [expect.closeTo(1250.25e-6, 12)] },
  });
});

test.each([
  ['down,up\n1,2', 'found no heading with both directions and their unit'],
  ['down_us,up_us\n', 'no rows'],
  ['down_us,up_us\n1,', '"up_us" is "", which is not a number'],
  ['down_us,up_us\n#DIV/0!,2\n1,2', '"down_us" is "#DIV/0!", which is not a number'],
  ['down_us,up_us\n-1,2', 'is not a delay from 0 to 10 s'],
  ['down_us,up_us\n1,5,2,5', 'has 4 cells and the heading 2'],
  ['down_us;up_us\n1,250;2', 'may hold a decimal comma or group thousands'],
  ['down_us,up_us,time_s\n1,2,5\n1,2,5', 'must rise'],
])('%j is refused', (text, message) => {
  expect(() => parseTraceCsv(text)).toThrow(message);
});

test('kptpd replay writes a trace that simulate plays, and overwrites nothing else', () => {
  const packets = measureLink(lan, 300);
  const ns = (seconds: number) => Math.round((1000 + seconds) * 1e9);
  const rows = packets.map(({ direction, atSeconds, transitSeconds }) =>
    direction === 'down'
      ? `${ns(atSeconds - transitSeconds)},${ns(atSeconds)},,`
      : `,,${ns(atSeconds)},${ns(atSeconds + transitSeconds)}`,
  );
  const timestamps = save('timestamps.csv', `t1,t2,t3,t4\n${rows.join('\n')}`);
  const [trace, page] = [join(directory, 'lab.csv'), join(directory, 'lab.html')];
  expect(kptpd('replay', timestamps, '--trace', trace, '--report', page).status).toBe(0);
  expect(readFileSync(page, 'utf8')).toContain('Up: to the master');
  expect(median(parseTraceCsv(readFileSync(trace, 'utf8')).trace.up)).toBeCloseTo(30e-6 + Math.LN2 * 5e-6, 5.7);
  const { hops } = JSON.parse(kptpd('simulate', trace, '--clock_servo', 'pi', '--json').stdout);
  expect(hops[0].standardDeviationSeconds).toBeCloseTo(1.3e-6, 5.8);
  expect(kptpd('replay', timestamps, '--trace', timestamps).stderr).toContain('it exists and is not a trace');
});
