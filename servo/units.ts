/** A rate error or correction in seconds per second: 1e-6 is one ppm, and positive means fast. */
export type SecondsPerSecond = number;

/** No crystal is further off. A larger skew counts only once both directions of a path have shown it. */
export const MOST_CRYSTAL_SKEW: SecondsPerSecond = 1e-3;

export const NS_PER_SECOND = 1_000_000_000n;
export const NS_PER_DAY = 86_400n * NS_PER_SECOND;

/** For differences only: a date in seconds loses hundreds of nanoseconds as a double. */
export function toSeconds(durationNs: bigint): number {
  return Number(durationNs) / 1e9;
}

export function toNs(durationSeconds: number): bigint {
  return BigInt(Math.round(durationSeconds * 1e9));
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(Math.max(value, lowest), highest);
}
