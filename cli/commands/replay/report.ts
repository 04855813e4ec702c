import type { ComparisonResult, EstimatorResult } from '../../../analysis/replay/comparison.ts';
import type { Replay } from '../../../analysis/replay/replay.ts';
import type { ReplayEvent, Timeline } from '../../../analysis/replay/timeline.ts';
import { delayCharts } from '../../../analysis/report/delay-charts.ts';
import {
  type Chart,
  type ChartPoint,
  type Mark,
  type Page,
  type Section,
  wallClockAxis,
} from '../../../analysis/report/page.ts';
import { Trace } from '../../../analysis/report/trace.ts';
import type { OneWayDelays } from '../../../analysis/trace/one-way-delays.ts';
import { WINDOW_PACKETS } from '../../../analysis/trace/window-offsets.ts';
import { formatAge, formatCount, formatOffset, formatSeconds } from '../../../text/format.ts';
import { formatZonedMoment } from '../../../text/moment.ts';

const FIGURES = [
  ['RMS', 'rmsSeconds'],
  ['median', 'medianSeconds'],
  ['95%', 'percentile95Seconds'],
] as const;

const EVENTS: Record<ReplayEvent['kind'], Pick<Mark, 'label' | 'colour'>> = {
  outage: { label: 'no Sync', colour: 'grey' },
  restart: { label: 'daemon restarted', colour: 'red' },
  master: { label: 'master selected anew', colour: 'amber' },
  step: { label: 'clock stepped', colour: 'purple' },
  jump: { label: 'time jumped', colour: 'red' },
};
const MOST_EVENT_ROWS = 50;

type TimeAxis = Required<Pick<Chart, 'x' | 'marks'>>;

export const REPLAY_LEGEND =
  "Errors in predicting held-out Syncs, which include those Syncs' own noise but no wait in a queue. " +
  'The loops are tuned on this file. Interpolation looks ahead, so it works offline only.';

export const NO_DELAYS =
  `one-way delays need ${2 * WINDOW_PACKETS} Syncs and as many Delay_Reqs in a row from one master. ` +
  'Peer delay measures only round trips.';

export function describeReplay({ syncCount, delayCount, queuedCount, durationSeconds }: Replay): string {
  const queued = queuedCount > 0 ? ` ${queuedCount} of the Syncs waited in a queue.` : '';
  return `${formatCount(syncCount, 'Sync')} and ${formatCount(delayCount, 'delay measurement')} over ${formatAge(durationSeconds)}.${queued}`;
}

export function replayTable({ comparisons }: Replay): string[][] {
  const rows = comparisons.flatMap(({ decimation, periodSeconds, estimators }) =>
    estimators.map((estimator) => [
      String(decimation),
      formatSeconds(periodSeconds),
      estimator.name,
      ...FIGURES.map(([, field]) => formatSeconds(estimator[field])),
      String(estimator.scoredSyncs),
    ]),
  );
  return [['decimation', 'period', 'estimator', ...FIGURES.map(([label]) => label), 'Syncs scored'], ...rows];
}

export function replayPage(file: string, replay: Replay, delays: OneWayDelays): Page {
  const { comparisons } = replay;
  const byPeriod = comparisons.length > 1 ? FIGURES.map((figure) => periodChart(comparisons, figure)) : [];
  const time = timeAxis(replay.timeline);
  return {
    title: `kptpd replay: ${file}`,
    text: `${describeReplay(replay)} ${REPLAY_LEGEND}`,
    sections: [
      { heading: 'Estimators side by side', table: replayTable(replay), charts: byPeriod },
      ...eventSections(replay.timeline),
      delaySection(delays, time),
      ...comparisons.map(({ periodSeconds, estimators }) => ({
        heading: `Error against time, with a Sync every ${formatSeconds(periodSeconds)}`,
        text: 'Each chart has its own scale.',
        charts: estimators.map((estimator, colour) => errorChart(estimator, colour, time)),
      })),
    ],
  };
}

function timeAxis({ originSeconds, events }: Timeline): TimeAxis {
  return {
    x: originSeconds === undefined ? { label: 'time (s)' } : wallClockAxis(originSeconds),
    marks: events.map(({ kind, fromSeconds, toSeconds }) => ({ ...EVENTS[kind], from: fromSeconds, to: toSeconds })),
  };
}

function eventSections({ originSeconds, events }: Timeline): Section[] {
  if (events.length === 0) return [];
  const rows = events
    .toSorted((a, b) => a.fromSeconds - b.fromSeconds)
    .map(({ kind, fromSeconds, toSeconds, stepSeconds }) => [
      originSeconds === undefined
        ? `${fromSeconds.toFixed(1)} s`
        : formatZonedMoment(1000 * (originSeconds + fromSeconds)),
      EVENTS[kind].label +
        (toSeconds > fromSeconds ? ` for ${formatSeconds(toSeconds - fromSeconds)}` : '') +
        (stepSeconds === undefined ? '' : ` by ${formatOffset(stepSeconds)}`),
    ]);
  const text = rows.length > MOST_EVENT_ROWS ? `These are the first ${MOST_EVENT_ROWS}.` : '';
  return [{ heading: 'Events', text, table: [['time', 'event'], ...rows.slice(0, MOST_EVENT_ROWS)] }];
}

function delaySection(delays: OneWayDelays, time: TimeAxis): Section {
  const heading = 'Delays against time';
  if (delays.down.length === 0) return { heading, text: `There are none to show: ${NO_DELAYS}` };
  const thinned = { down: new Trace(), up: new Trace() };
  for (const direction of ['down', 'up'] as const) {
    for (const { atSeconds, seconds } of delays[direction]) thinned[direction].add(atSeconds, seconds);
  }
  return {
    heading,
    text: "The clocks' offset is taken out, on the assumption that the fastest packets take as long each way.",
    charts: delayCharts(thinned, time),
  };
}

function periodChart(comparisons: readonly ComparisonResult[], [label, field]: (typeof FIGURES)[number]): Chart {
  return {
    title: `Error against the Sync period: ${label}`,
    x: { label: 'Sync period', ticks: 'duration' },
    y: { label: 'error', ticks: 'duration', log: true },
    series: (comparisons[0]?.estimators ?? []).map(({ name }, index) => ({
      label: name,
      colour: index,
      points: comparisons.map(({ periodSeconds, estimators }) => [periodSeconds, estimators[index]?.[field] ?? 0]),
    })),
  };
}

function errorChart({ name, rmsSeconds, trace }: EstimatorResult, colour: number, time: TimeAxis): Chart {
  // The estimators say nothing during an outage, nor just after they start again.
  const gaps = time.marks
    .filter(({ label }) => label !== EVENTS.step.label)
    .map(({ from, to }): ChartPoint => [(from + to) / 2 + 1e-6, Number.NaN]);
  return {
    title: `${name}: ${formatSeconds(rmsSeconds)} RMS`,
    ...time,
    y: { label: 'measured less predicted', ticks: 'duration' },
    series: [{ label: name, colour, points: [...trace.points, ...gaps].sort((a, b) => a[0] - b[0]) }],
  };
}
