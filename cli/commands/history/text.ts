import type { HistoryEvent } from '../../../analysis/history/events.ts';
import type { Assessment, Cause, Verdict } from '../../../analysis/history/verdict.ts';
import { formatOffset, formatSeconds, formatTable } from '../../../text/format.ts';
import { formatMoment, formatZonedMoment } from '../../../text/moment.ts';

const MOST_ROWS = 100;

export const CAUSES: Record<Cause, string> = {
  not_in_sync: 'not in sync',
  above_max_error: 'error bound above the limit',
  step: 'step above the limit',
  alarm: 'alarm that the bound does not cover',
  not_on_record: 'not on record',
  shown_twice: 'the clock also showed this time at another moment',
};

export function headline({ verdict, maxErrorSeconds, recordedSeconds }: Assessment): string {
  const limit = formatSeconds(maxErrorSeconds);
  const headlines: Record<Verdict, string> = {
    good: `Good: in sync and within ${limit} throughout`,
    bad: `Bad: at times out of sync, or not surely within ${limit}`,
    incomplete: `Incomplete: ${recordedSeconds > 0 ? `within ${limit} where it is on record, but part` : 'all'} of it is not on record`,
    ambiguous: `Ambiguous: within ${limit}, but the clock showed some of these times twice`,
  };
  return headlines[verdict];
}

export function summaryRows(assessment: Assessment): string[][] {
  const { fromMs, toMs, recordedSeconds, worstErrorBoundSeconds, worstUncertaintySeconds, faults } = assessment;
  const aside = faults.some(({ cause }) => cause === 'not_in_sync') ? ', while in sync' : '';
  const worst = (seconds: number | null): string => (seconds === null ? 'none' : formatSeconds(seconds) + aside);
  return [
    ['From', formatZonedMoment(fromMs)],
    ['To', formatZonedMoment(toMs)],
    [
      'On record',
      `${recordedSeconds > 0 ? formatSeconds(recordedSeconds) : 'none'} of ${formatSeconds((toMs - fromMs) / 1000)}`,
    ],
    ['Worst bound', worst(worstErrorBoundSeconds)],
    ['Worst uncertainty', worst(worstUncertaintySeconds)],
  ];
}

export function faultTable({ faults }: Assessment): string[][] {
  const rows = faults.map(({ cause, fromMs, toMs }) => [
    formatMoment(fromMs),
    toMs > fromMs ? formatSeconds((toMs - fromMs) / 1000) : '',
    CAUSES[cause],
  ]);
  return table(['Since', 'For', 'Fault'], rows);
}

export function eventTable({ events }: Assessment): string[][] {
  return table(
    ['Time', 'Event'],
    events.map((event) => [formatMoment(event.atMs), describeEvent(event)]),
  );
}

function table(heading: string[], rows: string[][]): string[][] {
  if (rows.length <= MOST_ROWS) return rows.length === 0 ? [] : [heading, ...rows];
  const omission = heading.map((_, column) =>
    column === heading.length - 1 ? `${rows.length - MOST_ROWS} more, which --json lists` : '...',
  );
  return [heading, ...rows.slice(0, MOST_ROWS / 2), omission, ...rows.slice(-MOST_ROWS / 2)];
}

function describeEvent(event: HistoryEvent): string {
  switch (event.kind) {
    case 'start':
      return `started as ${event.clockIdentity} in domain ${event.domainNumber}, with the ${event.clock} clock`;
    case 'stop':
      return 'stopped';
    case 'step':
      return `${event.foreign ? 'another program or a suspend moved' : 'stepped'} the clock by ${formatOffset(event.stepSeconds)}`;
    case 'state':
      return `state ${event.state}${event.trust === 'full' || event.state === 'unlocked' ? '' : `, trust ${event.trust}`}`;
    case 'grandmaster':
      return event.grandmaster ? `grandmaster ${event.grandmaster}` : 'no grandmaster';
    case 'alarm':
      return `alarm ${event.alarm}${event.raised ? '' : ' cleared'}`;
    case 'client':
      return `client ${event.identity} at ${event.address} on ${event.port} ${event.present ? 'present' : 'gone'}`;
  }
}

export function historyLines(assessment: Assessment): string[] {
  const tables = [summaryRows(assessment), faultTable(assessment), eventTable(assessment)];
  return [headline(assessment), ...tables.flatMap((rows) => (rows.length > 0 ? ['', ...formatTable(rows)] : []))];
}

export function historyJson({ fromMs, toMs, faults, events, spans: _, ...figures }: Assessment): object {
  const iso = (atMs: number): string => new Date(atMs).toISOString();
  return {
    version: 1,
    from: iso(fromMs),
    to: iso(toMs),
    ...figures,
    faults: faults.map((fault) => ({ cause: fault.cause, from: iso(fault.fromMs), to: iso(fault.toMs) })),
    events: events.map(({ atMs, ...event }) => ({ time: iso(atMs), ...event })),
  };
}
