import type { Moment } from './packet.ts';
import type { SecondsPerSecond } from './units.ts';

interface Entry {
  readonly fromSeconds: number;
  readonly frequency: SecondsPerSecond;
  readonly phaseSeconds: number;
  readonly slipSeconds: number;
}

/** Enough to reach back past the slowest answer to a Delay_Req at the fastest Sync rate. */
const KEPT_ENTRIES = 256;
/** A new frequency takes hold about this long before or after we are told that it did. */
const TIMING_SLACK_SECONDS = 2e-3;
/** A correction scales the oscillator's rate, so it is off by as large a share as a crystal is. */
const SLEW_ERROR_SHARE = 1e-4;

/** Every estimator's control input: how far our own changes of frequency had moved the clock, at any recent moment. */
export class CorrectionHistory {
  private readonly earlier: Entry[] = [];
  private latest: Entry;

  constructor(frequency: SecondsPerSecond) {
    this.latest = { fromSeconds: 0, frequency, phaseSeconds: 0, slipSeconds: 0 };
  }

  get frequency(): SecondsPerSecond {
    return this.latest.frequency;
  }

  phaseSeconds(atSeconds: number): number {
    return slewedSeconds(this.entryAt(atSeconds), atSeconds);
  }

  moment(atSeconds: number): Moment {
    const { fromSeconds, frequency, slipSeconds } = this.entryAt(atSeconds);
    return { atSeconds, slipSeconds: slipSeconds + SLEW_ERROR_SHARE * Math.abs(frequency) * (atSeconds - fromSeconds) };
  }

  setFrequency(atSeconds: number, frequency: SecondsPerSecond): void {
    const entry = {
      fromSeconds: atSeconds,
      frequency,
      phaseSeconds: slewedSeconds(this.latest, atSeconds),
      slipSeconds:
        this.moment(atSeconds).slipSeconds + Math.abs(frequency - this.latest.frequency) * TIMING_SLACK_SECONDS,
    };
    if (this.earlier.push(this.latest) > KEPT_ENTRIES) this.earlier.shift();
    this.latest = entry;
  }

  private entryAt(atSeconds: number): Entry {
    if (atSeconds >= this.latest.fromSeconds) return this.latest;
    return this.earlier.findLast((entry) => entry.fromSeconds <= atSeconds) ?? this.earlier[0] ?? this.latest;
  }
}

function slewedSeconds(entry: Entry, atSeconds: number): number {
  return entry.phaseSeconds + entry.frequency * (atSeconds - entry.fromSeconds);
}
