import { delayCharts } from '../../../analysis/report/delay-charts.ts';
import type { HopHistory } from '../../../analysis/report/hop-history.ts';
import type { Chart, ChartPoint, Page, Section, Series } from '../../../analysis/report/page.ts';
import { SERVO_NAMES, type ServoName } from '../../../servo/settings.ts';
import type { HopResult } from '../../../simulator/hop-score.ts';
import { tracesOf } from '../../../simulator/link/link-model.ts';
import type { Scenario } from '../../../simulator/scenario/scenario.ts';
import { formatCount, formatSeconds } from '../../../text/format.ts';

export interface ServoRun {
  readonly servo: ServoName;
  readonly hops: readonly HopResult[];
  /** Empty unless a report is wanted. */
  readonly histories: readonly HopHistory[];
}

const TIME_AXIS = { label: 'time (s)' };

export function describeScenario(name: string, scenario: Scenario, seed: number): string {
  const { hops, durationSeconds, settleSeconds, logSyncInterval } = scenario;
  return (
    `${name}: ${formatCount(hops, scenario.topology ? 'host' : 'hop')}, a Sync every ${formatSeconds(2 ** logSyncInterval)}, seed ${seed}. ` +
    `True error from ${settleSeconds} s to ${durationSeconds} s.`
  );
}

/** Warns where a trace's rows are not one Sync interval apart, so that Syncs repeat or skip rows. */
export function traceNotes({ link, logSyncInterval }: Scenario): string[] {
  const syncSeconds = 2 ** logSyncInterval;
  const notes = tracesOf(link).flatMap(({ rowSeconds = 1 }) => {
    const ratio = Number((Math.max(rowSeconds, syncSeconds) / Math.min(rowSeconds, syncSeconds)).toPrecision(2));
    if (ratio === 1) return [];
    const effect =
      rowSeconds > syncSeconds
        ? `${ratio} Syncs in a row meet the same delay, and the faster rate gains less than on a real network`
        : `the Syncs meet only one row in ${ratio}`;
    return (
      `a row of the trace lasts ${formatSeconds(rowSeconds)}, so ${effect}. ` +
      `"rowSeconds": ${syncSeconds} gives each Sync its own row, and changes the length of the busy spells to match.`
    );
  });
  return [...new Set(notes)];
}

export function hopTable(runs: readonly ServoRun[]): string[][] {
  const rows = runs.flatMap(({ servo, hops }) =>
    hops.map((hop, index) => [
      servo,
      hop.name ?? String(index + 1),
      formatSeconds(hop.rmsSeconds),
      formatSeconds(hop.standardDeviationSeconds),
      formatSeconds(hop.maxSeconds),
      hop.meanUncertaintySeconds === null ? '-' : formatSeconds(hop.meanUncertaintySeconds),
      `${(100 * hop.coverage).toFixed(1)}%`,
      hop.lockSeconds === null ? 'never' : `${hop.lockSeconds.toFixed(1)} s`,
    ]),
  );
  return [
    [
      'servo',
      runs[0]?.hops[0]?.name ? 'host' : 'hop',
      'RMS',
      'std dev',
      'maximum',
      'uncertainty',
      'coverage',
      'locked at',
    ],
    ...rows,
  ];
}

export function simulationPage(name: string, scenario: Scenario, seed: number, runs: readonly ServoRun[]): Page {
  const hopSections = (runs[0]?.histories ?? []).flatMap(({ delays }, index): Section[] => {
    const host = runs[0]?.hops[index]?.name;
    const errors = {
      heading: `${host ?? `Hop ${index + 1}`}: error against time`,
      charts: runs.map((run) => errorChart(run, index)),
    };
    return host
      ? [errors]
      : [errors, { heading: `Hop ${index + 1}: delays against time`, charts: delayCharts(delays) }];
  });
  return {
    title: `kptpd simulate: ${name}`,
    text: [
      describeScenario(name, scenario, seed),
      ...traceNotes(scenario).map((note) => `Note: ${note}`),
      'Drag over a chart to zoom, and double-click to go back.',
    ].join(' '),
    sections: [
      { heading: 'Servos side by side', charts: overviewCharts(runs, scenario.topology ? 1 : scenario.hops) },
      ...hopSections,
      {
        heading: 'Figures',
        text:
          'The standard deviation is about the mean error. ' +
          'Uncertainty is the mean of what the node reported. Coverage is the share of samples within three times it.',
        table: hopTable(runs),
      },
      {
        heading: 'Scenario',
        table: [['field', 'value'], ...fieldRows(scenario)],
      },
    ],
  };
}

function overviewCharts(runs: readonly ServoRun[], hops: number): Chart[] {
  const byServo = (pointsOf: (run: ServoRun) => readonly ChartPoint[] | undefined): Series[] =>
    runs.map((run) => ({ label: run.servo, colour: SERVO_NAMES.indexOf(run.servo), points: pointsOf(run) ?? [] }));
  const start: Chart = {
    title: 'From the start, at the last hop',
    x: { ...TIME_AXIS, log: true },
    y: { label: 'largest error', ticks: 'duration', log: true },
    series: byServo((run) => run.histories.at(-1)?.start),
  };
  const allan: Chart = {
    title: 'Allan deviation at the last hop',
    x: { label: 'averaging time (s)', log: true },
    y: { label: 'deviation', log: true },
    series: byServo((run) => run.histories.at(-1)?.allan.points()),
  };
  const byHop: Chart = {
    title: 'Along the chain',
    x: { label: 'hop', ticks: 'whole' },
    y: { label: 'RMS error', ticks: 'duration', log: true },
    series: byServo((run) => run.hops.map((hop, index) => [index + 1, hop.rmsSeconds])),
  };
  return hops > 1 ? [start, allan, byHop] : [start, allan];
}

function errorChart({ servo, hops, histories }: ServoRun, index: number): Chart {
  const history = histories[index];
  const band = (deviations: number): Series => ({
    label: `${deviations > 0 ? '+' : '−'}3σ`,
    points: history?.uncertainty.points.map(([x, y]) => [x, deviations * y]) ?? [],
  });
  const error = { label: 'true error', colour: SERVO_NAMES.indexOf(servo), points: history?.error.points ?? [] };
  return {
    title: `${servo}: ${formatSeconds(hops[index]?.rmsSeconds ?? Number.NaN)} RMS`,
    x: TIME_AXIS,
    y: { label: 'error', ticks: 'duration' },
    series: [band(3), band(-3), error],
  };
}

function fieldRows(fields: object, prefix = ''): string[][] {
  return Object.entries(fields).flatMap(([name, value]) => {
    if (name === 'trace') return [[prefix + name, formatCount(value.down.length, 'row')]];
    return typeof value === 'object' ? fieldRows(value, `${prefix}${name}.`) : [[prefix + name, String(value)]];
  });
}
