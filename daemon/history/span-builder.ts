import { type Condition, type HistoryEntry, SPAN_SECONDS, type Span } from '../../formats/history.ts';

/** Samples come once a second. After a longer pause the daemon was not watching, and the pause stays off the record. */
const LONGEST_PAUSE_MS = 3000;
/** A slew moves the clock by less than this share of the time that passes. A leap second moves it by more. */
const LARGEST_SLEW = 0.25;
/** The two clocks are not read at one instant. */
const READING_SLACK_MS = 300;

export interface Sample {
  readonly clockMs: number;
  readonly monotonicMs: number;
  readonly condition: Condition;
  readonly errorBoundSeconds: number | null;
  readonly uncertaintySeconds: number | null;
}

/** Joins samples into spans. A span ends when it is long enough, when the condition changes and when the clock jumps. */
export class SpanBuilder {
  private readonly emit: (entry: HistoryEntry) => void;
  private open: { span: Span; last: Sample } | undefined;

  constructor(emit: (entry: HistoryEntry) => void) {
    this.emit = emit;
  }

  add(sample: Sample): void {
    if (this.open && this.follows(this.open.last, sample)) {
      const isSame = keyOf(sample) === keyOf(this.open.last);
      // Errors grow between samples, so those at a span's end count for it as well as for the next.
      const span = extended(this.open.span, sample, sample.condition.trust === this.open.span.trust);
      this.open = { span, last: sample };
      if (isSame && span.durationMs < 1000 * SPAN_SECONDS) return;
    }
    this.begin(sample);
  }

  /** Does not read the clock, which may call this while it is being read. */
  step(stepSeconds: number, foreign: boolean, monotonicMs: number): void {
    if (!this.open) return;
    const { last } = this.open;
    const before = { ...last, monotonicMs, clockMs: last.clockMs + Math.round(monotonicMs - last.monotonicMs) };
    const after = { ...before, clockMs: before.clockMs + Math.round(1000 * stepSeconds) };
    this.add(before);
    this.close();
    this.emit({ kind: 'step', atMs: after.clockMs, stepSeconds, foreign });
    this.begin(after);
  }

  close(): void {
    if (this.open && this.open.span.durationMs > 0) this.emit(this.open.span);
    this.open = undefined;
  }

  private follows(last: Sample, sample: Sample): boolean {
    const elapsedMs = sample.monotonicMs - last.monotonicMs;
    const slipMs = Math.abs(sample.clockMs - last.clockMs - elapsedMs);
    return elapsedMs <= LONGEST_PAUSE_MS && slipMs <= READING_SLACK_MS + LARGEST_SLEW * elapsedMs;
  }

  private begin(sample: Sample): void {
    this.close();
    const { clockMs, condition, errorBoundSeconds, uncertaintySeconds } = sample;
    const span: Span = {
      kind: 'span',
      atMs: clockMs,
      durationMs: 0,
      ...condition,
      errorBoundSeconds,
      uncertaintySeconds,
    };
    this.open = { span, last: sample };
  }
}

/** Equal for samples that can share a span. */
function keyOf({ condition, errorBoundSeconds }: Sample): string {
  return JSON.stringify([condition, errorBoundSeconds === null]);
}

function extended(span: Span, end: Sample, takesErrors: boolean): Span {
  const worse = (own: number | null, next: number | null): number | null =>
    takesErrors && own !== null && next !== null ? Math.max(own, next) : own;
  return {
    ...span,
    durationMs: Math.max(0, end.clockMs - span.atMs),
    errorBoundSeconds: worse(span.errorBoundSeconds, end.errorBoundSeconds),
    uncertaintySeconds: worse(span.uncertaintySeconds, end.uncertaintySeconds),
  };
}
