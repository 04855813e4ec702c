import type { Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';

/** The kernel's usual limit. Whoever caps the frequency this low has devices that must not be jolted. */
export const GENTLE_LIMIT: SecondsPerSecond = 500e-6;
/** How fast the slew's rate may change, in 1/s. Clients lag behind a master in proportion to this. */
const ACCELERATION = 1e-6;
/** It brakes early, since the offset is known only roughly. */
const BRAKING_SHARE = 0.8;
const STARTS_ABOVE_SECONDS = 50e-6;
/** Near its end the offset is removed within this time, which lets the slew come to rest. */
const SETTLING_SECONDS = 4;
const ENDS_BELOW: SecondsPerSecond = 2e-6;
const HOLD_SECONDS = 0.25;
const LONGEST_STEP_SECONDS = 1;

/** Removes an offset along a ramp of frequency, which the clock's own clients can follow. */
export class GentleSlew {
  private steeredAtSeconds: number | undefined;

  /** Undefined while the offset is small enough to be steered out as usual. `present` is the correction in force. */
  steer(
    offsetSeconds: number,
    skew: SecondsPerSecond,
    present: SecondsPerSecond,
    nowSeconds: number,
  ): Steering | undefined {
    const sizeSeconds = Math.abs(offsetSeconds);
    const rate = Math.min(Math.sqrt(2 * BRAKING_SHARE * ACCELERATION * sizeSeconds), sizeSeconds / SETTLING_SECONDS);
    const { steeredAtSeconds } = this;
    const isAtRest = Math.max(rate, Math.abs(present + skew)) < ENDS_BELOW;
    if (steeredAtSeconds === undefined ? sizeSeconds < STARTS_ABOVE_SECONDS : isAtRest) {
      this.stop();
      return undefined;
    }
    this.steeredAtSeconds = nowSeconds;
    const change = ACCELERATION * Math.min(nowSeconds - (steeredAtSeconds ?? nowSeconds), LONGEST_STEP_SECONDS);
    const wanted = -skew - Math.sign(offsetSeconds) * rate;
    return { frequency: clamp(wanted, present - change, present + change), holdSeconds: HOLD_SECONDS };
  }

  stop(): void {
    this.steeredAtSeconds = undefined;
  }
}
