import type { SecondsPerSecond } from '../units.ts';

interface Entry {
  readonly fromSeconds: number;
  readonly frequency: SecondsPerSecond;
  phaseSeconds: number;
}

/** Enough to reach back past the slowest answer to a Delay_Req at the fastest Sync rate. */
const KEPT_ENTRIES = 512;

/** The filter's control input: how far our own corrections had moved the clock, at any recent moment. */
export class Ledger {
  #entries: Entry[] = [];
  #latest: Entry;

  constructor(frequency: SecondsPerSecond) {
    this.#latest = { fromSeconds: 0, frequency, phaseSeconds: 0 };
  }

  get frequency(): SecondsPerSecond {
    return this.#latest.frequency;
  }

  phaseAt(atSeconds: number): number {
    const entry = this.#entryAt(atSeconds);
    return entry.phaseSeconds + entry.frequency * (atSeconds - entry.fromSeconds);
  }

  setFrequency(atSeconds: number, frequency: SecondsPerSecond): void {
    this.#entries.push(this.#latest);
    this.#latest = { fromSeconds: atSeconds, frequency, phaseSeconds: this.phaseAt(atSeconds) };
    if (this.#entries.length > 2 * KEPT_ENTRIES) this.#entries = this.#entries.slice(-KEPT_ENTRIES);
  }

  /** Moves the past too, which is right because no later measurement holds a stamp from before a step. */
  shift(seconds: number): void {
    for (const entry of this.#entries) entry.phaseSeconds += seconds;
    this.#latest.phaseSeconds += seconds;
  }

  #entryAt(atSeconds: number): Entry {
    if (atSeconds >= this.#latest.fromSeconds) return this.#latest;
    return this.#entries.findLast((entry) => entry.fromSeconds <= atSeconds) ?? this.#entries[0] ?? this.#latest;
  }
}
