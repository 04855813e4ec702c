import type { SyncState } from '../protocol/snapshot.ts';
import { NS_PER_SECOND, type SecondsPerSecond } from '../servo/units.ts';
import type { ClockModel } from './clock-model.ts';
import { errorAt } from './growth.ts';

/** Times are nanoseconds since 1970, in UTC. */
export interface BoundedTime {
  /** The best estimate of the grandmaster's time. */
  readonly timeNs: bigint;
  /** One standard deviation of `timeNs`, taking every path as symmetric. Infinite while `unlocked`. */
  readonly uncertaintySeconds: number;
  /** The grandmaster's time lies between these, whatever the asymmetry. They span all time while `unlocked`. */
  readonly earliestNs: bigint;
  readonly latestNs: bigint;
  /** The daemon's state when it last published its model. */
  readonly state: SyncState;
  /** The daemon has stopped publishing. The interval still holds, and keeps widening. */
  readonly stale: boolean;
}

/** The conditions under which a reader applies a model. */
export interface ModelUse {
  /** The time base is CLOCK_MONOTONIC_RAW, and not CLOCK_MONOTONIC. */
  readonly isRaw: boolean;
  /** The daemon that wrote it has stopped. */
  readonly isAbandoned: boolean;
  /** Time that the time base may have missed, as it does while the host is suspended. */
  readonly unseenSeconds: number;
}

const STALE_AFTER_SECONDS = 3;
/** The kernel's usual slew limit. CLOCK_MONOTONIC may drift from the model at up to this rate. */
export const SLEW_ALLOWANCE: SecondsPerSecond = 500e-6;
const LEAP_MARGIN_NS = 2n * NS_PER_SECOND;
const END_OF_TIME_NS = 2n ** 63n - 1n;

/** `baseNs` is a reading of the raw clock or of the monotonic one, as `use` says. */
export function timeAt(model: ClockModel, use: ModelUse, baseNs: bigint): BoundedTime {
  const base = (use.isRaw && model.raw) || model.monotonic;
  const elapsedNs = Number(baseNs - base.atNs);
  const timeNs = model.timeNs + BigInt(Math.round(elapsedNs + elapsedNs * base.rate));
  const ageSeconds = Math.abs(elapsedNs) / 1e9 + use.unseenSeconds;

  const mayHaveLeaped = model.leapNs !== undefined && timeNs > model.leapNs - LEAP_MARGIN_NS;
  const extraErrorSeconds = use.unseenSeconds + (mayHaveLeaped ? 1 : 0);
  const slewSeconds = use.isRaw ? 0 : SLEW_ALLOWANCE * ageSeconds;
  const boundSeconds = errorAt(model.growth, ageSeconds, 'errorBoundSeconds') + extraErrorSeconds + slewSeconds;
  const boundNs = Number.isFinite(boundSeconds) ? BigInt(Math.ceil(boundSeconds * 1e9)) : undefined;
  return {
    timeNs,
    uncertaintySeconds: errorAt(model.growth, ageSeconds, 'uncertaintySeconds') + extraErrorSeconds,
    earliestNs: boundNs === undefined ? 0n : timeNs - boundNs,
    latestNs: boundNs === undefined ? END_OF_TIME_NS : timeNs + boundNs,
    state: model.state,
    stale: use.isAbandoned || ageSeconds > STALE_AFTER_SECONDS,
  };
}
