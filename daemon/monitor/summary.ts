import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import { formatOffset, formatPpm, formatSeconds } from '../../text/format.ts';

/** Gathers the estimate, once a second, into one line of the log for each `summary_interval`. */
export class Summary {
  private count = 0;
  private sumOfSquares = 0;
  private largestSeconds = 0;

  restart(): void {
    this.count = 0;
    this.sumOfSquares = 0;
    this.largestSeconds = 0;
  }

  /** Returns the line when the interval is full. */
  add({ state, estimate, frequency }: NodeSnapshot, logInterval: number): string | undefined {
    if (!estimate || state === 'grandmaster') return undefined;
    this.count += 1;
    this.sumOfSquares += estimate.offsetSeconds ** 2;
    this.largestSeconds = Math.max(this.largestSeconds, Math.abs(estimate.offsetSeconds));
    if (this.count < 2 ** logInterval) return undefined;

    const rmsSeconds = Math.sqrt(this.sumOfSquares / this.count);
    const spread =
      this.count > 1 ? ` (rms ${formatSeconds(rmsSeconds)}, max ${formatSeconds(this.largestSeconds)})` : '';
    this.restart();
    return [
      `${state}: offset ${formatOffset(estimate.offsetSeconds)} ± ${formatSeconds(estimate.uncertaintySeconds)}${spread}`,
      `bound ${formatSeconds(estimate.errorBoundSeconds)}`,
      `frequency ${formatPpm(frequency)}`,
      `delay ${formatSeconds(estimate.pathDelaySeconds)}`,
    ].join(', ');
  }
}
