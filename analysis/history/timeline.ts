import type { HistoryEntry, Span } from '../../formats/history.ts';
import { isVouchedFor } from '../../protocol/time/provenance.ts';

export interface Stretch {
  readonly fromMs: number;
  readonly toMs: number;
}

/** An entry at the time that it really happened, as far as that is known. A span lasts, and the others do not. */
export interface Placed<Entry = HistoryEntry> extends Stretch {
  readonly entry: Entry;
}

/** The error bound, if the daemon vouched for one. */
export function boundOf({ trust, errorBoundSeconds }: Span): number | null {
  return isVouchedFor(trust) ? errorBoundSeconds : null;
}

/** How far a span can be from where the clock put it. Twice the bound, so that a step of about that size is believed. */
function leewayMs(span: Span): number {
  return 2000 * (boundOf(span) ?? Number.POSITIVE_INFINITY);
}

/** Whether any later step could date the span into the stretch. */
export function mayLieIn(span: Span, stretch: Stretch): boolean {
  return overlaps({ fromMs: span.atMs - leewayMs(span), toMs: span.atMs + span.durationMs + leewayMs(span) }, stretch);
}

/** Dates the entries of one run. A step shows how wrong the clock was before it, back to where a bound rules that out. */
export function place(entries: readonly HistoryEntry[]): Placed[] {
  let correctionMs = 0;
  const placed = entries.toReversed().map((entry) => {
    if (entry.kind === 'span' && leewayMs(entry) < Math.abs(correctionMs)) correctionMs = 0;
    const fromMs = entry.atMs + correctionMs;
    if (entry.kind === 'step') correctionMs += Math.round(1000 * entry.stepSeconds);
    return { entry, fromMs, toMs: fromMs + (entry.kind === 'span' ? entry.durationMs : 0) };
  });
  return placed.reverse();
}

export function isSpan(placed: Placed): placed is Placed<Span> {
  return placed.entry.kind === 'span';
}

export function overlaps(a: Stretch, b: Stretch): boolean {
  return a.fromMs < b.toMs && b.fromMs < a.toMs;
}

export function clipped<Part extends Stretch>(part: Part, { fromMs, toMs }: Stretch): Part {
  return { ...part, fromMs: Math.max(part.fromMs, fromMs), toMs: Math.min(part.toMs, toMs) };
}
