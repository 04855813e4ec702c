import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Reading } from './kernel.ts';

/** Measures how far the host's clock has been slewed, beyond an expected frequency correction. */
export class SlewMeter {
  private lastFrequency: SecondsPerSecond;
  private anchor: Reading;
  /** Corrects the expected slew for the time in which earlier frequencies were in force. */
  private carriedNs = 0;

  constructor(frequency: SecondsPerSecond, start: Reading) {
    this.lastFrequency = frequency;
    this.anchor = start;
  }

  get frequency(): SecondsPerSecond {
    return this.lastFrequency;
  }

  /** The slew beyond the expected one since the last restart. Always 0 without the addon. */
  excessNs(now: Reading): number {
    if (now.rawNs === undefined) return 0;
    const rawNs = this.elapsedNs(now);
    return Number(now.monotonicNs - this.anchor.monotonicNs) - rawNs - rawNs * this.lastFrequency - this.carriedNs;
  }

  /** How much of `excessNs` may be an error of reading. */
  uncertaintyNs(now: Reading): number {
    return now.uncertaintyNs + this.anchor.uncertaintyNs;
  }

  elapsedNs(now: Reading): number {
    return Number((now.rawNs ?? now.monotonicNs) - (this.anchor.rawNs ?? this.anchor.monotonicNs));
  }

  expect(frequency: SecondsPerSecond, from: Reading): void {
    this.carriedNs += this.elapsedNs(from) * (this.lastFrequency - frequency);
    this.lastFrequency = frequency;
  }

  restart(now: Reading): void {
    this.anchor = now;
    this.carriedNs = 0;
  }
}
