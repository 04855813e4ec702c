import { toSeconds } from '../units.ts';

/** The coarsest tick that a kernel counts time in. */
const COARSEST_TICK_NS = 10_000_000n;
const KEPT_ROUND_TRIPS = 64;
/** A jump of time or one bad timestamp spoils up to this many round trips. */
const SPOILED_ROUND_TRIPS = 2;
/** The shortest round trips that were seen fall short of the shortest that can happen, the more so the fewer they are. */
const SHORTFALL_MARGIN = 3;

/**
 * By how much the master's timestamps can be wrong. A coarse clock shows in the common divisor of its readings. A tick
 * that is no whole number of nanoseconds, or a latency that was set too high, shows in round trips below zero.
 */
export class Resolution {
  private firstNs: bigint | undefined;
  private tickNs = 0n;
  private tickSeconds = 0;
  private shortfallSeconds = 0;
  private readonly roundTripsSeconds: number[] = [];

  get seconds(): number {
    return Math.max(this.tickSeconds, this.shortfallSeconds);
  }

  /** Only the arrival of a request will do, since a master may send its Syncs on round numbers. */
  addTimestamp(masterNs: bigint): void {
    if (this.tickNs === 1n) return;
    this.firstNs ??= masterNs;
    this.tickNs = commonDivisor(this.tickNs, masterNs - this.firstNs);
    this.tickSeconds = this.tickNs <= COARSEST_TICK_NS ? toSeconds(this.tickNs) : 0;
  }

  addRoundTrip(seconds: number): void {
    const { roundTripsSeconds } = this;
    if (roundTripsSeconds.push(seconds) > KEPT_ROUND_TRIPS) roundTripsSeconds.shift();
    if (seconds >= 0 && this.shortfallSeconds === 0) return;
    const impossible = roundTripsSeconds.filter((one) => one < 0).sort((a, b) => a - b);
    this.shortfallSeconds =
      SHORTFALL_MARGIN *
      Math.sqrt(KEPT_ROUND_TRIPS / roundTripsSeconds.length) *
      Math.abs(impossible[SPOILED_ROUND_TRIPS] ?? 0);
  }
}

function commonDivisor(a: bigint, b: bigint): bigint {
  if (b !== 0n) return commonDivisor(b, a % b);
  return a < 0n ? -a : a;
}
