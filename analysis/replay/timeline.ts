const MOST_EVENTS = 2000;
/** Timestamps from before 2000 count from a boot, or from nothing. */
const EARLIEST_DATE_SECONDS = 946_684_800;
/** Syncs that are lost in a row make an outage only when they are this many, and last a second. */
const OUTAGE_SYNCS = 8;

export interface ReplayEvent {
  readonly kind: 'outage' | 'restart' | 'master' | 'step' | 'jump';
  /** In the time of the replay's measurements. */
  readonly fromSeconds: number;
  readonly toSeconds: number;
  readonly stepSeconds?: number;
}

/** What happened in a file beside its measurements, and their date. */
export class Timeline {
  readonly events: ReplayEvent[] = [];
  private origin = Number.NaN;
  private lastSyncSeconds: number | undefined;
  private periodSeconds: number | undefined;

  /** The Unix time at zero, by the last Sync, whose date is the likeliest to be right. Undefined without a date. */
  get originSeconds(): number | undefined {
    return this.origin > EARLIEST_DATE_SECONDS ? this.origin : undefined;
  }

  /** Where a Sync of this date belongs. */
  timeOf(dateSeconds: number): number {
    return dateSeconds - this.origin;
  }

  onSync(atSeconds: number, dateSeconds: number): void {
    const fromSeconds = this.lastSyncSeconds;
    this.origin = dateSeconds - atSeconds;
    this.lastSyncSeconds = atSeconds;
    if (fromSeconds === undefined) return;
    const gapSeconds = atSeconds - fromSeconds;
    const periodSeconds = this.periodSeconds ?? gapSeconds;
    const longestSeconds = Math.max(1, OUTAGE_SYNCS * periodSeconds);
    if (gapSeconds > longestSeconds) this.push({ kind: 'outage', fromSeconds, toSeconds: atSeconds });
    // It follows a change of rate within a few Syncs, and one outage moves it little.
    this.periodSeconds = periodSeconds + (Math.min(gapSeconds, longestSeconds) - periodSeconds) / 4;
  }

  /** What comes before the first Sync is only the start. */
  add(kind: ReplayEvent['kind'], atSeconds = this.lastSyncSeconds, stepSeconds?: number): void {
    if (atSeconds === undefined || this.lastSyncSeconds === undefined) return;
    this.push({
      kind,
      fromSeconds: atSeconds,
      toSeconds: atSeconds,
      ...(stepSeconds !== undefined && { stepSeconds }),
    });
  }

  private push(event: ReplayEvent): void {
    if (this.events.length < MOST_EVENTS) this.events.push(event);
  }
}
