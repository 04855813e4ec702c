import type { BoundedTime } from './bounded-time.ts';
import { PtpClock } from './ptp-clock.ts';

export type { BoundedTime } from './bounded-time.ts';
export type { Timestamp } from './hop.ts';
export { PtpClock, type PtpClockOptions } from './ptp-clock.ts';
export { Timescales } from './timescales.ts';

let defaultClock: PtpClock | undefined;

/** PTP time with its error bounds, from this host's daemon. Throws until it has once found that daemon. */
export function now(): BoundedTime {
  defaultClock ??= new PtpClock();
  return defaultClock.now();
}

/** The time that this host's network shares, with the errors against the clock that leads it. Its date may be wrong. */
export function relativeNow(): BoundedTime {
  defaultClock ??= new PtpClock();
  return defaultClock.relativeNow();
}
