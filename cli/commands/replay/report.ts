import type { ComparisonResult, EstimatorResult } from '../../../analysis/replay/comparison.ts';
import type { Replay } from '../../../analysis/replay/replay.ts';
import { delayCharts } from '../../../analysis/report/delay-charts.ts';
import type { Chart, Page, Section } from '../../../analysis/report/page.ts';
import { Trace } from '../../../analysis/report/trace.ts';
import type { OneWayDelays } from '../../../analysis/trace/one-way-delays.ts';
import { WINDOW_PACKETS } from '../../../analysis/trace/window-offsets.ts';
import { formatAge, formatCount, formatSeconds } from '../../../text/format.ts';

const FIGURES = [
  ['RMS', 'rmsSeconds'],
  ['median', 'medianSeconds'],
  ['95%', 'percentile95Seconds'],
] as const;

export const REPLAY_LEGEND =
  "Errors in predicting held-out Syncs, which include those Syncs' own noise. " +
  'The loops are tuned on this file. Interpolation looks ahead, so it works offline only.';

export const NO_DELAYS =
  `one-way delays need ${2 * WINDOW_PACKETS} Syncs and as many Delay_Reqs in a row from one master. ` +
  'Peer delay measures only round trips.';

export function describeReplay({ syncCount, delayCount, durationSeconds }: Replay): string {
  return `${formatCount(syncCount, 'Sync')} and ${formatCount(delayCount, 'delay measurement')} over ${formatAge(durationSeconds)}.`;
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
  return {
    title: `kptpd replay: ${file}`,
    text: `${describeReplay(replay)} ${REPLAY_LEGEND}`,
    sections: [
      { heading: 'Estimators side by side', table: replayTable(replay), charts: byPeriod },
      delaySection(delays),
      ...comparisons.map(({ periodSeconds, estimators }) => ({
        heading: `Error against time, with a Sync every ${formatSeconds(periodSeconds)}`,
        charts: estimators.map(errorChart),
      })),
    ],
  };
}

function delaySection(delays: OneWayDelays): Section {
  const heading = 'Delays against time';
  if (delays.down.length === 0) return { heading, text: `There are none to show: ${NO_DELAYS}` };
  const thinned = { down: new Trace(), up: new Trace() };
  for (const direction of ['down', 'up'] as const) {
    for (const { atSeconds, seconds } of delays[direction]) thinned[direction].add(atSeconds, seconds);
  }
  return {
    heading,
    text: "The clocks' offset is taken out, on the assumption that the fastest packets take as long each way.",
    charts: delayCharts(thinned),
  };
}

function periodChart(comparisons: readonly ComparisonResult[], [label, field]: (typeof FIGURES)[number]): Chart {
  return {
    title: `Error against the Sync period: ${label}`,
    x: { label: 'Sync period', ticks: 'duration' },
    y: { label: 'error', ticks: 'duration' },
    series: (comparisons[0]?.estimators ?? []).map(({ name }, index) => ({
      label: name,
      colour: index,
      points: comparisons.map(({ periodSeconds, estimators }) => [periodSeconds, estimators[index]?.[field] ?? 0]),
    })),
  };
}

function errorChart({ name, rmsSeconds, trace }: EstimatorResult, colour: number): Chart {
  return {
    title: `${name}: ${formatSeconds(rmsSeconds)} RMS`,
    x: { label: 'time (s)' },
    y: { label: 'measured less predicted', ticks: 'duration' },
    series: [{ label: name, colour, points: trace.points }],
  };
}
