import type { LinkDirection } from '../../simulator/link/delay-distribution.ts';
import type { Chart } from './page.ts';
import type { Trace } from './trace.ts';

/** Beyond this ratio of the longest delay to the shortest, a linear axis hides the floor. */
const WIDEST_LINEAR_RATIO = 10;
const DIRECTIONS = [
  { direction: 'down', title: 'Down: from the master', colour: 0 },
  { direction: 'up', title: 'Up: to the master', colour: 4 },
] as const;

/** Each direction's one-way delays against time, on axes of one kind. */
export function delayCharts(
  delays: Readonly<Record<LinkDirection, Trace>>,
  time: Pick<Chart, 'x' | 'marks'> = { x: { label: 'time (s)' } },
): Chart[] {
  const seconds = [...delays.down.points, ...delays.up.points].map(([, y]) => y).filter((y) => y > 0);
  const log = Math.max(...seconds) > WIDEST_LINEAR_RATIO * Math.min(...seconds);
  return DIRECTIONS.map(({ direction, title, colour }) => ({
    title,
    ...time,
    y: { label: 'one-way delay', ticks: 'duration', log },
    series: [{ label: direction, colour, scatter: true, points: delays[direction].points }],
  }));
}
