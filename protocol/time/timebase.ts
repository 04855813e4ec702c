import { isDeepStrictEqual } from 'node:util';
import type { Clock, Timers } from '../../servo/host.ts';
import type { TimeProperties } from '../snapshot.ts';
import type { LeapSecond } from './leap-second.ts';
import { holdoverProperties, wireOffsetNs } from './time-properties.ts';
import type { CheckedTime } from './timescale-guard.ts';

/** For this long after a step, a packet may still be read that was timestamped before it. */
const STALE_TIMESTAMP_SECONDS = 2;

/**
 * Converts between the clock's UTC and the timescale on the wire. The timescale that we hear and the one that we serve
 * are held separately, because they differ until we have locked to a new grandmaster.
 */
export class Timebase {
  /** The time properties of the selected master, if there is one. */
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
  private lastStep: { readonly afterStepNs: bigint; readonly atSeconds: number } | undefined;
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
  plausible(stated: TimeProperties): TimeProperties {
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

  /** A timescale that was inherited from a master survives a reload, unless that changes the configured properties. */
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

  /** By default, the timestamp is one of the master that we follow. */
  fromWireNs(wireNs: bigint, master?: Pick<CheckedTime, 'timeProperties'>): bigint {
    return wireNs - (master ? wireOffsetNs(this.leapSecond.correctAny(master.timeProperties)) : this.heardOffsetNs);
  }

  toWireNs(utcNs: bigint): bigint {
    return utcNs + this.servedOffsetNs;
  }

  wireNowNs(): bigint {
    return this.toWireNs(this.clock.nowNs());
  }

  stepped(): void {
    this.lastStep = { afterStepNs: this.clock.nowNs(), atSeconds: this.timers.nowSeconds() };
  }

  /** False for a timestamp from before the last step, or from around a leap second. */
  trusts(ownTimestampNs: bigint): boolean {
    if (this.quiet) return false;
    if (this.lastStep === undefined) return true;
    const { afterStepNs, atSeconds } = this.lastStep;
    if (this.timers.nowSeconds() - atSeconds <= STALE_TIMESTAMP_SECONDS) {
      return ownTimestampNs >= afterStepNs && ownTimestampNs <= this.clock.nowNs();
    }
    this.lastStep = undefined;
    return true;
  }
}

function hasSureUtcOffset({ currentUtcOffsetValid, timeTraceable }: TimeProperties): boolean {
  return currentUtcOffsetValid && timeTraceable;
}
