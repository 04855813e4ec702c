import type { Sample } from './types.ts';

export interface DatedSample {
  readonly sample: Sample;
  /** Monotonic time of our own timestamp. */
  readonly atSeconds: number;
}

/** A shorter rest than this many Sync intervals would save nothing. */
const LEAST_SYNCS_PER_REST = 2;

/**
 * Samples that wait while the servo rests. A process that has slept runs from cold caches, so waking the servo costs
 * several times what one more sample does.
 */
export class Backlog {
  private samples: DatedSample[] = [];
  private restsUntilSeconds = Number.NEGATIVE_INFINITY;

  rest(nowSeconds: number, restSeconds: number, syncIntervalSeconds: number): void {
    if (restSeconds >= LEAST_SYNCS_PER_REST * syncIntervalSeconds) this.restsUntilSeconds = nowSeconds + restSeconds;
  }

  add(dated: DatedSample): void {
    this.samples.push(dated);
  }

  isDue(nowSeconds: number): boolean {
    return nowSeconds >= this.restsUntilSeconds;
  }

  /** Ends the rest. */
  take(): readonly DatedSample[] {
    const { samples } = this;
    this.samples = [];
    this.restsUntilSeconds = Number.NEGATIVE_INFINITY;
    return samples;
  }
}
