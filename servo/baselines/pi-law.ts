import type { Steering } from '../servo.ts';
import { type Belief, type ControlState, type Law, type Observation, offsetAt } from './law.ts';

/** A lost Sync leaves the frequency alone, as in ptp4l, but a long silence ends the proportional term. */
const HOLD_INTERVALS = 4;
const OPEN_LOOP_SYNCS = 100;

/** ptp4l's gains for software timestamps, with its limits for stability. */
export function defaultPiGains(intervalSeconds: number): { proportional: number; integral: number } {
  return {
    proportional: Math.min(0.1 * intervalSeconds ** -0.3, 0.7 / intervalSeconds),
    integral: Math.min(0.001 * intervalSeconds ** 0.4, 0.3 / intervalSeconds),
  };
}

/** `pi`: a proportional-integral loop on the offset of each Sync. The integral is its estimate of the skew. */
export class PiLaw implements Law {
  readonly startingSyncs = 17;
  private readonly fixedProportional: number;
  private readonly fixedIntegral: number;
  private skew = 0;
  private unsteeredSyncs = 0;
  private proportionalTerm = 0;

  /** A gain of 0 is derived from the Sync interval. */
  constructor(proportional: number, integral: number) {
    this.fixedProportional = proportional;
    this.fixedIntegral = integral;
  }

  start(belief: Belief): void {
    this.skew = belief.skew;
    this.unsteeredSyncs = 1;
  }

  update(previous: Belief, { filtered, noiseSeconds, intervalSeconds }: Observation): Belief {
    // A clock that is not steered leaves the loop open, so the skew must come from the offsets themselves.
    if (++this.unsteeredSyncs > HOLD_INTERVALS) {
      const residualSeconds = filtered.offsetSeconds - offsetAt(previous, filtered.atSeconds);
      this.skew += residualSeconds / (OPEN_LOOP_SYNCS * intervalSeconds);
    }
    const uncertaintySeconds = Math.SQRT2 * noiseSeconds;
    const skewUncertainty = uncertaintySeconds / (this.startingSyncs * intervalSeconds);
    const { atSeconds, offsetSeconds } = filtered;
    return { atSeconds, offsetSeconds, skew: this.skew, uncertaintySeconds, skewUncertainty };
  }

  steer({ offsetSeconds, ageSeconds, intervalSeconds }: ControlState): Steering {
    if (this.unsteeredSyncs > 0) {
      const gains = defaultPiGains(intervalSeconds);
      this.skew += (this.fixedIntegral || gains.integral) * offsetSeconds;
      this.proportionalTerm = (this.fixedProportional || gains.proportional) * offsetSeconds;
      this.unsteeredSyncs = 0;
    }
    const holdSeconds = HOLD_INTERVALS * intervalSeconds - ageSeconds;
    if (holdSeconds <= 0) return { frequency: -this.skew, holdSeconds: Number.POSITIVE_INFINITY };
    return { frequency: -this.skew - this.proportionalTerm, holdSeconds };
  }
}
