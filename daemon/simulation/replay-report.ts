import type { ComparisonResult, EstimatorResult } from '../../analysis/replay/comparison.ts';
import type { Replay } from '../../analysis/replay/replay.ts';
import type { Chart, Page } from '../../simulator/report/page.ts';
import { formatAge, formatCount, formatSeconds } from '../monitor/format.ts';

const FIGURES = [
  ['RMS', 'rmsSeconds'],
  ['median', 'medianSeconds'],
  ['95%', 'percentile95Seconds'],
] as const;

export const REPLAY_LEGEND =
  "Errors in predicting held-out Syncs, which include those Syncs' own noise. " +
  'The loops are tuned on this file. Interpolation looks ahead, so it works offline only.';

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

export function replayPage(file: string, replay: Replay): Page {
  const { comparisons } = replay;
  const byPeriod = comparisons.length > 1 ? FIGURES.map((figure) => periodChart(comparisons, figure)) : [];
  return {
    title: `kptpd replay: ${file}`,
    text: `${describeReplay(replay)} ${REPLAY_LEGEND}`,
    sections: [
      { heading: 'Estimators side by side', table: replayTable(replay), charts: byPeriod },
      ...comparisons.map(({ periodSeconds, estimators }) => ({
        heading: `Error against time, with a Sync every ${formatSeconds(periodSeconds)}`,
        charts: estimators.map(errorChart),
      })),
    ],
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
