import type { Clock, Leap, Timer, Timers } from '../../servo/host.ts';
import { clamp, NS_PER_DAY, NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import type { NodeSettings } from '../settings.ts';
import type { TimeProperties } from '../snapshot.ts';

/** UTC is ambiguous at a leap, and no two clocks take it at the same instant, so timestamps this near are not used. */
export const QUIET_SECONDS = 2;
/** A master has this long to announce the UTC offset that follows a leap. */
const UTC_OFFSET_GRACE_SECONDS = 300;
/** The largest value of an Announce's currentUtcOffset. */
const LARGEST_UTC_OFFSET = 0x7fff;

export type LeapPhase = 'announced' | 'quiet' | 'applied';

interface LeapHost {
  readonly clock: Clock;
  readonly timers: Timers;
  settings(): NodeSettings;
  /** The master's time, from which a free-running clock may be far. */
  utcNowNs(): bigint;
  onPhase(leap: Leap, phase: LeapPhase): void;
}

/** Takes the clock through an announced leap second at the end of a month. */
export class LeapSecond {
  quiet = false;
  private pending: Leap = 0;
  private utcOffsetBefore = 0;
  private applied: { readonly leap: Leap; readonly utcOffsetAfter: number; readonly atSeconds: number } | undefined;
  /** The same, kept after the master that we follow has stopped announcing the leap. */
  private lastApplied: LeapSecond['applied'];
  private clockLeapsItself = false;
  private timer: Timer | undefined;
  private readonly host: LeapHost;

  constructor(host: LeapHost) {
    this.host = host;
  }

  /** A leap second can only end a month, so a flag on any other day is a fault, or comes early. */
  ifDue(properties: TimeProperties): TimeProperties {
    const { leap } = properties;
    if (leap === 0 || leap === this.applied?.leap || this.quiet || this.isLastDayOfMonth()) return properties;
    return { ...properties, leap: 0 };
  }

  /** Masters go on announcing a leap for a while after it. This clears the flag and updates the UTC offset. */
  correct(properties: TimeProperties): TimeProperties {
    if (properties.leap !== this.applied?.leap) return properties;
    return { ...properties, leap: 0, currentUtcOffset: this.applied.utcOffsetAfter };
  }

  /**
   * As `correct`, for a master's Announce. If that keeps the old UTC offset for long, the master made no leap and its
   * offset counts.
   */
  correctHeard(properties: TimeProperties): TimeProperties {
    const corrected = this.correct(properties);
    const isOverdue = this.host.timers.nowSeconds() - (this.applied?.atSeconds ?? 0) > UTC_OFFSET_GRACE_SECONDS;
    return isOverdue ? { ...corrected, currentUtcOffset: properties.currentUtcOffset } : corrected;
  }

  /** As `correctHeard`, for any master. Each stops announcing a leap in its own time. */
  correctAny(properties: TimeProperties): TimeProperties {
    const { lastApplied } = this;
    if (properties.leap !== lastApplied?.leap) return properties;
    const isOverdue = this.host.timers.nowSeconds() - lastApplied.atSeconds > UTC_OFFSET_GRACE_SECONDS;
    return isOverdue ? properties : { ...properties, currentUtcOffset: lastApplied.utcOffsetAfter };
  }

  /** Arms or cancels the leap. `properties` must not have been through `correct`. */
  follow(properties: TimeProperties): void {
    if (this.quiet) return;
    if (properties.leap !== this.applied?.leap) this.applied = undefined;
    const { leap, currentUtcOffset } = this.correct(properties);
    this.utcOffsetBefore = currentUtcOffset;
    if (leap === this.pending) return;

    this.timer?.cancel();
    this.arm(leap);
    if (leap === 0) return;
    this.host.onPhase(leap, 'announced');
    this.watch();
  }

  stop(): void {
    this.timer?.cancel();
  }

  private isLastDayOfMonth(): boolean {
    return new Date(Number((this.host.utcNowNs() + NS_PER_DAY) / 1_000_000n)).getUTCDate() === 1;
  }

  private arm(leap: Leap): void {
    const { clock } = this.host;
    const { kernel_leap, free_running } = this.host.settings();
    this.pending = leap;
    if (leap !== 0) this.clockLeapsItself = kernel_leap && !free_running && clock.armLeap !== undefined;
    if (this.clockLeapsItself) clock.armLeap?.(leap);
  }

  /** Looks at the clock each second, since it may be stepped before midnight. */
  private watch(): void {
    if (!this.isLastDayOfMonth()) {
      this.arm(0);
      return;
    }
    const toMidnightSeconds = toSeconds(NS_PER_DAY - (this.host.utcNowNs() % NS_PER_DAY));
    const toLeapSeconds = toMidnightSeconds - (this.pending === -1 ? 1 : 0);
    if (toLeapSeconds > QUIET_SECONDS) {
      this.timer = this.host.timers.after(clamp(toLeapSeconds - QUIET_SECONDS, 0.01, 1), () => this.watch());
      return;
    }
    this.quiet = true;
    this.host.onPhase(this.pending, 'quiet');
    this.timer = this.host.timers.after(Math.max(toLeapSeconds, 0), () => this.apply());
  }

  private apply(): void {
    const leap = this.pending;
    if (!this.clockLeapsItself && !this.host.settings().free_running) {
      this.host.clock.step(-BigInt(leap) * NS_PER_SECOND);
    }
    this.applied = {
      leap,
      utcOffsetAfter: clamp(this.utcOffsetBefore + leap, -LARGEST_UTC_OFFSET, LARGEST_UTC_OFFSET),
      atSeconds: this.host.timers.nowSeconds(),
    };
    this.lastApplied = this.applied;
    this.host.onPhase(leap, 'applied');
    this.timer = this.host.timers.after(QUIET_SECONDS, () => {
      this.arm(0);
      this.quiet = false;
    });
  }
}
