import { isDeepStrictEqual } from 'node:util';
import type { Clock, Timers } from '../../servo/host.ts';
import type { TimeProperties } from '../snapshot.ts';
import type { LeapSecond } from './leap-second.ts';
import { holdoverProperties, wireOffsetNs } from './time-properties.ts';

/** A packet that was timestamped before a step has been read by this long after it. */
const STEP_SHADOW_SECONDS = 2;

/**
 * The one place where the clock's UTC meets the wire's timescale. What we hear and what we serve are kept apart,
 * because they differ until we have locked to a new grandmaster.
 */
export class Timebase {
  /** Of the selected master, if there is one. */
  heard: TimeProperties | undefined;
  /** What our Announce messages say, and so what our timestamps follow. */
  served: TimeProperties;
  private configured: TimeProperties;
  /** What we serve in our own name: as configured, until we inherit a master's timescale. */
  private own: TimeProperties;
  /** As configured, until a master that can be believed says otherwise. */
  private knownUtcOffset: number;
  private heardOffsetNs = 0n;
  private servedOffsetNs: bigint;
  private lastStep: { readonly landedNs: bigint; readonly atSeconds: number } | undefined;
  private readonly clock: Clock;
  private readonly timers: Timers;
  private readonly leapSecond: LeapSecond;

  constructor(clock: Clock, timers: Timers, leapSecond: LeapSecond, configured: TimeProperties) {
    this.clock = clock;
    this.timers = timers;
    this.leapSecond = leapSecond;
    this.configured = configured;
    this.own = configured;
    this.knownUtcOffset = configured.currentUtcOffset;
    this.served = configured;
    this.servedOffsetNs = wireOffsetNs(configured);
  }

  /** Around a leap second, no time is sent or taken. */
  get quiet(): boolean {
    return this.leapSecond.quiet;
  }

  /**
   * A GNSS receiver that has no almanac yet sends TAI with an offset of 0. So an offset that is smaller than the known
   * one counts only if it is marked both valid and traceable.
   */
  believed(stated: TimeProperties): TimeProperties {
    if (!stated.ptpTimescale || hasSureUtcOffset(stated) || stated.currentUtcOffset >= this.knownUtcOffset)
      return stated;
    return { ...stated, currentUtcOffset: this.knownUtcOffset, currentUtcOffsetValid: false };
  }

  /** Returns whether the master's timestamps now convert differently. */
  hear(properties: TimeProperties | undefined): boolean {
    const beforeNs = this.heardOffsetNs;
    this.heard = properties && this.leapSecond.correctHeard(this.leapSecond.ifDue(properties));
    if (this.heard !== undefined) this.heardOffsetNs = wireOffsetNs(this.heard);
    return this.heardOffsetNs !== beforeNs;
  }

  /** An inherited timescale survives a reload that does not touch these. */
  reconfigure(configured: TimeProperties): void {
    if (!isDeepStrictEqual(configured, this.configured)) this.own = configured;
    if (configured.currentUtcOffset !== this.configured.currentUtcOffset)
      this.knownUtcOffset = configured.currentUtcOffset;
    this.configured = configured;
  }

  /** `relayed` is given while we pass on a master's time. */
  serve(relayed: TimeProperties | undefined): void {
    const properties = this.leapSecond.ifDue(relayed ?? this.own);
    if (relayed !== undefined) this.own = holdoverProperties(properties);
    this.leapSecond.follow(properties);
    this.served = relayed ? this.leapSecond.correctHeard(properties) : this.leapSecond.correct(properties);
    const hasLeapedDown = this.served.currentUtcOffset < properties.currentUtcOffset;
    if (hasLeapedDown || (relayed?.ptpTimescale && hasSureUtcOffset(relayed))) {
      this.knownUtcOffset = this.served.currentUtcOffset;
    }
    this.servedOffsetNs = wireOffsetNs(this.served);
  }

  fromWireNs(wireNs: bigint): bigint {
    return wireNs - this.heardOffsetNs;
  }

  toWireNs(utcNs: bigint): bigint {
    return utcNs + this.servedOffsetNs;
  }

  wireNowNs(): bigint {
    return this.toWireNs(this.clock.nowNs());
  }

  stepped(): void {
    this.lastStep = { landedNs: this.clock.nowNs(), atSeconds: this.timers.nowSeconds() };
  }

  /** Whether a timestamp was taken on the clock as it now stands. */
  trusts(ownTimestampNs: bigint): boolean {
    if (this.quiet) return false;
    if (this.lastStep === undefined) return true;
    const { landedNs, atSeconds } = this.lastStep;
    if (this.timers.nowSeconds() - atSeconds <= STEP_SHADOW_SECONDS) {
      return ownTimestampNs >= landedNs && ownTimestampNs <= this.clock.nowNs();
    }
    this.lastStep = undefined;
    return true;
  }
}

function hasSureUtcOffset({ currentUtcOffsetValid, timeTraceable }: TimeProperties): boolean {
  return currentUtcOffsetValid && timeTraceable;
}
