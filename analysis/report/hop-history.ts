import type { LinkDirection } from '../../simulator/link/delay-distribution.ts';
import type { HopSample } from '../../simulator/run-scenario.ts';
import { AllanDeviation } from './allan.ts';
import type { ChartPoint } from './page.ts';
import { PeakTrace, Trace } from './trace.ts';

/** Each point of `start` covers this much more time than the one before. */
const START_GROWTH = 1.1;

/** What a report shows of one hop. */
export class HopHistory {
  /** The largest error in each stretch of time since the very start. */
  readonly start: ChartPoint[] = [];
  readonly error = new PeakTrace();
  readonly uncertainty = new Trace();
  readonly delays = { down: new Trace(), up: new Trace() };
  readonly allan = new AllanDeviation();
  private readonly settleSeconds: number;
  private worstSeconds = 0;
  private stretchEndSeconds = 1;

  constructor(settleSeconds: number) {
    this.settleSeconds = settleSeconds;
  }

  addDelay(direction: LinkDirection, atSeconds: number, delaySeconds: number): void {
    if (atSeconds >= this.settleSeconds) this.delays[direction].add(atSeconds, delaySeconds);
  }

  add({ atSeconds, errorSeconds, estimate }: HopSample): void {
    this.worstSeconds = Math.max(this.worstSeconds, Math.abs(errorSeconds));
    if (atSeconds >= this.stretchEndSeconds) {
      this.start.push([atSeconds, this.worstSeconds]);
      this.worstSeconds = 0;
      this.stretchEndSeconds = atSeconds * START_GROWTH;
    }
    if (atSeconds < this.settleSeconds) return;
    this.error.add(atSeconds, errorSeconds);
    this.uncertainty.add(atSeconds, estimate?.uncertaintySeconds ?? Number.NaN);
    this.allan.add(errorSeconds);
  }
}
