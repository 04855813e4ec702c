import type { Steering } from '../servo.ts';
import type { Finding } from '../source/source.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';

/** The kernel's usual limit. Whoever caps the frequency this low has devices that must not be jolted. */
export const GENTLE_LIMIT: SecondsPerSecond = 500e-6;
/** How fast the slew's rate may change, in 1/s. Clients lag behind a master in proportion to this. */
const ACCELERATION = 1e-6;
/** It brakes early, since the offset is known only roughly. */
const BRAKING_SHARE = 0.8;
const STARTS_ABOVE_SECONDS = 50e-6;
const STARTS_ABOVE_DEVIATIONS = 3;
const ENDS_BELOW_SECONDS = 2e-6;
const HOLD_SECONDS = 0.25;

/** Removes an offset along a ramp of frequency, which the clock's own clients can follow. */
export class GentleSlew {
  private slew: { readonly rate: SecondsPerSecond; readonly atSeconds: number } | undefined;

  /** Undefined while the offset is small enough to be steered out as usual. */
  steer(
    { offsetSeconds, uncertaintySeconds, skew }: Finding,
    limit: SecondsPerSecond,
    nowSeconds: number,
  ): Steering | undefined {
    const sizeSeconds = Math.abs(offsetSeconds);
    const startSeconds = Math.max(STARTS_ABOVE_SECONDS, STARTS_ABOVE_DEVIATIONS * uncertaintySeconds);
    if (sizeSeconds < (this.slew ? ENDS_BELOW_SECONDS : startSeconds)) {
      this.stop();
      return undefined;
    }
    const { rate: before = 0, atSeconds = nowSeconds } = this.slew ?? {};
    const wanted = -Math.sign(offsetSeconds) * Math.sqrt(2 * BRAKING_SHARE * ACCELERATION * sizeSeconds);
    const change = ACCELERATION * Math.min(nowSeconds - atSeconds, 4 * HOLD_SECONDS);
    const frequency = clamp(clamp(wanted, before - change, before + change) - skew, -limit, limit);
    this.slew = { rate: frequency + skew, atSeconds: nowSeconds };
    return { frequency, holdSeconds: HOLD_SECONDS };
  }

  stop(): void {
    this.slew = undefined;
  }
}
