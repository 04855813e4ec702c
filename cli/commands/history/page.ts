import { boundOf } from '../../../analysis/history/timeline.ts';
import type { Assessment, Cause } from '../../../analysis/history/verdict.ts';
import { type Chart, type ChartPoint, type Mark, type Page, wallClockAxis } from '../../../analysis/report/page.ts';
import type { Span } from '../../../formats/history.ts';
import { CAUSES, eventTable, faultTable, headline, summaryRows } from './text.ts';

const COLUMNS = 1000;
const COLOURS: Record<Cause, Mark['colour']> = {
  not_in_sync: 'red',
  above_max_error: 'amber',
  step: 'purple',
  alarm: 'amber',
  not_on_record: 'grey',
  shown_twice: 'purple',
};

export function historyPage(assessment: Assessment): Page {
  const tables = [
    { heading: 'Faults', table: faultTable(assessment) },
    { heading: 'Events', table: eventTable(assessment) },
  ];
  return {
    title: 'kptpd history',
    text: `${headline(assessment)}.`,
    sections: [
      { heading: 'Summary', table: [[], ...summaryRows(assessment)], charts: [errorChart(assessment)] },
      ...tables.filter(({ table }) => table.length > 0),
    ],
  };
}

function errorChart(assessment: Assessment): Chart {
  const { fromMs, toMs, maxErrorSeconds, faults } = assessment;
  const secondsOf = (atMs: number): number => (atMs - fromMs) / 1000;
  const limit = [fromMs, toMs].map((atMs): ChartPoint => [secondsOf(atMs), maxErrorSeconds]);
  return {
    title: 'The worst errors at each time, while in sync',
    x: wallClockAxis(fromMs / 1000),
    y: { label: 'error', ticks: 'duration', log: true },
    series: [
      { label: 'error bound', colour: 0, points: worstByColumn(assessment, 'errorBoundSeconds') },
      { label: 'uncertainty', colour: 2, points: worstByColumn(assessment, 'uncertaintySeconds') },
      { label: 'limit', dashed: true, points: limit },
    ],
    marks: faults.map((fault) => ({
      label: CAUSES[fault.cause],
      colour: COLOURS[fault.cause],
      from: secondsOf(fault.fromMs),
      to: secondsOf(fault.toMs),
    })),
  };
}

/** Each column takes its worst span, so that thinning hides no peak. One with no span is a gap in the line. */
function worstByColumn({ fromMs, toMs, spans }: Assessment, field: keyof Span & `${string}Seconds`): ChartPoint[] {
  const columnMs = (toMs - fromMs) / COLUMNS;
  const worst = new Array<number>(COLUMNS).fill(Number.NaN);
  for (const span of spans.filter(({ entry }) => boundOf(entry) !== null)) {
    const end = Math.min(COLUMNS, (span.toMs - fromMs) / columnMs);
    for (let column = Math.floor((span.fromMs - fromMs) / columnMs); column < end; column++) {
      worst[column] = Math.max(worst[column] || 0, span.entry[field] ?? 0);
    }
  }
  return worst.map((seconds, column) => [((column + 0.5) * columnMs) / 1000, seconds]);
}
