import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Reading } from './kernel.ts';

/** Measures how far the host's clock has been slewed, beyond an expected frequency correction. */
export class SlewMeter {
  #frequency: SecondsPerSecond;
  #anchor: Reading;
  /** What the frequencies before the present one add to the expectation. */
  #carriedNs = 0;

  constructor(frequency: SecondsPerSecond, start: Reading) {
    this.#frequency = frequency;
    this.#anchor = start;
  }

  get frequency(): SecondsPerSecond {
    return this.#frequency;
  }

  /** Since the last restart. Always 0 without the addon. */
  excessNs(now: Reading): number {
    if (now.rawNs === undefined) return 0;
    const rawNs = this.elapsedNs(now);
    return Number(now.monotonicNs - this.#anchor.monotonicNs) - rawNs - rawNs * this.#frequency - this.#carriedNs;
  }

  /** How much of `excessNs` may be an error of reading. */
  blurNs(now: Reading): number {
    return now.blurNs + this.#anchor.blurNs;
  }

  elapsedNs(now: Reading): number {
    return Number((now.rawNs ?? now.monotonicNs) - (this.#anchor.rawNs ?? this.#anchor.monotonicNs));
  }

  expect(frequency: SecondsPerSecond, from: Reading): void {
    this.#carriedNs += this.elapsedNs(from) * (this.#frequency - frequency);
    this.#frequency = frequency;
  }

  restart(now: Reading): void {
    this.#anchor = now;
    this.#carriedNs = 0;
  }
}
