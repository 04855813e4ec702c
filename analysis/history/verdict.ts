import type { Span } from '../../formats/history.ts';
import { eventsOf, type HistoryEvent } from './events.ts';
import type { Run } from './read-history.ts';
import { boundOf, clipped, isSpan, overlaps, type Placed, place, type Stretch } from './timeline.ts';

/** Each cause and the verdict that it leads to, the gravest first. */
const VERDICTS = {
  not_in_sync: 'bad',
  above_max_error: 'bad',
  step: 'bad',
  alarm: 'bad',
  not_on_record: 'incomplete',
  shown_twice: 'ambiguous',
} as const;

export type Cause = keyof typeof VERDICTS;
export type Verdict = 'good' | (typeof VERDICTS)[Cause];

/** The error bound takes in what other alarms cost, but it cannot speak for these. */
const ALARMS_BEYOND_THE_BOUND: readonly string[] = [
  'clock_interference',
  'utc_offset',
  'client_missing',
  'client_offset',
];
/** A gap or an overlap may be the work of a step within the limit, but none that is longer than this is excused. */
const LONGEST_SEAM_MS = 250;

export interface Fault extends Stretch {
  readonly cause: Cause;
}

export interface Assessment extends Stretch {
  readonly verdict: Verdict;
  readonly maxErrorSeconds: number;
  readonly recordedSeconds: number;
  /** Over the time that the daemon vouched for. */
  readonly worstErrorBoundSeconds: number | null;
  readonly worstUncertaintySeconds: number | null;
  /** These three are in order of time. */
  readonly faults: readonly Fault[];
  readonly events: readonly HistoryEvent[];
  readonly spans: readonly Placed<Span>[];
}

export function assess(runs: readonly Run[], stretch: Stretch, maxErrorSeconds: number): Assessment {
  const timelines = runs.map(({ header, entries }) => ({ header, placed: place(entries) }));
  const allSpans = timelines.flatMap(({ placed }) => placed.filter(isSpan));
  const spans = allSpans
    .filter((span) => overlaps(span, stretch))
    .map((span) => clipped(span, stretch))
    .sort((a, b) => a.fromMs - b.fromMs);
  const events = timelines
    .flatMap(({ header, placed }) => eventsOf(header, placed, stretch))
    .sort((a, b) => a.atMs - b.atMs);

  const seamMs = Math.min(1000 * maxErrorSeconds, LONGEST_SEAM_MS);
  const faults = joined([
    ...spans.flatMap(({ entry, fromMs, toMs }) =>
      causesIn(entry, maxErrorSeconds).map((cause) => ({ cause, fromMs, toMs })),
    ),
    ...largeSteps(events, maxErrorSeconds),
    ...gapsAndOverlaps(spans, stretch, seamMs),
    ...wrongReadings(allSpans, stretch, seamMs),
  ]);
  const gravest = (Object.keys(VERDICTS) as Cause[]).find((cause) => faults.some((fault) => fault.cause === cause));
  const missingMs = faults.reduce(
    (sum, { cause, fromMs, toMs }) => sum + (cause === 'not_on_record' ? toMs - fromMs : 0),
    0,
  );
  const vouched = spans.map(({ entry }) => entry).filter((span) => boundOf(span) !== null);
  const worst = (field: 'errorBoundSeconds' | 'uncertaintySeconds'): number | null =>
    vouched.length === 0 ? null : vouched.reduce((most, span) => Math.max(most, span[field] ?? 0), 0);
  return {
    ...stretch,
    verdict: gravest ? VERDICTS[gravest] : 'good',
    maxErrorSeconds,
    recordedSeconds: (stretch.toMs - stretch.fromMs - missingMs) / 1000,
    worstErrorBoundSeconds: worst('errorBoundSeconds'),
    worstUncertaintySeconds: worst('uncertaintySeconds'),
    faults,
    events,
    spans,
  };
}

function causesIn(span: Span, maxErrorSeconds: number): Cause[] {
  const boundSeconds = boundOf(span);
  if (boundSeconds === null) return ['not_in_sync'];
  if (boundSeconds > maxErrorSeconds) return ['above_max_error'];
  return span.alarms.some((alarm) => ALARMS_BEYOND_THE_BOUND.includes(alarm)) ? ['alarm'] : [];
}

function largeSteps(events: readonly HistoryEvent[], maxErrorSeconds: number): Fault[] {
  return events
    .filter((event) => event.kind === 'step' && Math.abs(event.stepSeconds) > maxErrorSeconds)
    .map(({ atMs }) => ({ cause: 'step', fromMs: atMs, toMs: atMs }));
}

function gapsAndOverlaps(spans: readonly Stretch[], stretch: Stretch, seamMs: number): Fault[] {
  const faults: Fault[] = [];
  let reachedMs = stretch.fromMs;
  for (const [index, { fromMs, toMs }] of spans.entries()) {
    const [twiceUntilMs, slackMs] = [Math.min(reachedMs, toMs), index === 0 ? 0 : seamMs];
    if (fromMs - reachedMs > slackMs) faults.push({ cause: 'not_on_record', fromMs: reachedMs, toMs: fromMs });
    if (twiceUntilMs - fromMs > slackMs) faults.push({ cause: 'shown_twice', fromMs, toMs: twiceUntilMs });
    reachedMs = Math.max(reachedMs, toMs);
  }
  if (reachedMs < stretch.toMs) faults.push({ cause: 'not_on_record', fromMs: reachedMs, toMs: stretch.toMs });
  return faults;
}

/** Where the clock showed a time of the stretch at some other moment. Data stamped then looks as if it were from here. */
function wrongReadings(spans: readonly Placed<Span>[], stretch: Stretch, seamMs: number): Fault[] {
  return spans
    .filter(({ entry, fromMs }) => Math.abs(entry.atMs - fromMs) > seamMs)
    .map(({ entry }): Fault => ({ cause: 'shown_twice', fromMs: entry.atMs, toMs: entry.atMs + entry.durationMs }))
    .filter((shown) => overlaps(shown, stretch))
    .map((shown) => clipped(shown, stretch));
}

/** Joins the faults of one cause that touch. */
function joined(faults: Fault[]): Fault[] {
  const all: { cause: Cause; fromMs: number; toMs: number }[] = [];
  const latest = new Map<Cause, (typeof all)[number]>();
  for (const fault of faults.sort((a, b) => a.fromMs - b.fromMs)) {
    const last = latest.get(fault.cause);
    if (last && fault.fromMs <= last.toMs) {
      last.toMs = Math.max(last.toMs, fault.toMs);
    } else {
      const copy = { ...fault };
      all.push(copy);
      latest.set(fault.cause, copy);
    }
  }
  return all;
}
