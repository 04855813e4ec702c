// A grandmaster's own source of time, such as GNSS behind chronyd, and what it may announce of it.
import type { Leap, Timers } from '../../servo/host.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import { DEFAULT_NODE_SETTINGS, type NodeSettings } from '../settings.ts';
import type { OwnSourceState } from '../snapshot.ts';
import { accuracyCodeOf } from '../wire/clock-accuracy.ts';
import { INTERNAL_OSCILLATOR } from './time-properties.ts';

/** What the program that keeps the clock has told the kernel. */
export interface KernelReport {
  /** The kernel lets this grow between that program's updates. */
  readonly maxErrorSeconds: number;
  readonly estimatedErrorSeconds: number;
  /** Seconds of TAI minus UTC; 0 if nobody has set it. */
  readonly utcOffset: number;
  readonly leap: Leap;
}

export interface OwnSourceHost {
  readonly timers: Timers;
  isClockSynchronised(): boolean;
  readKernel(): KernelReport | undefined;
}

const PRIMARY_CLASS = 6;
/** The classes in holdover and beyond it (IEEE 1588-2019 7.6.2.5, alternative A, which still follows no other clock). */
const DEGRADED_CLASSES: Readonly<Record<number, { holdover: number; expired: number }>> = {
  6: { holdover: 7, expired: 52 },
  13: { holdover: 14, expired: 58 },
};
const GNSS = 0x20;
const NTP = 0x50;
/** The kernel does not name the source. A clock that is kept this well is taken to have GNSS, and any other NTP. */
const GNSS_ERROR_SECONDS = 25e-6;
/** Software timestamps serve no better. It also keeps two good grandmasters from trading places on noise. */
const LEAST_ERROR_SECONDS = 10e-6;

/** Linux adds this to `maxerror`, once a second. */
const KERNEL_GROWTH: SecondsPerSecond = 500e-6;
const REMEMBERED_UPDATES = 8;
/** As in NTP, a source is unreachable after this many of its polls. */
const MISSED_UPDATES = 8;
/** Two of NTP's usual polls, which follow a burst of quick ones. */
const SHORTEST_SILENCE_SECONDS = 150;
/** Two of the longest polls in use, while the pace is unknown. */
const FIRST_SILENCE_SECONDS = 4200;

interface Update {
  readonly atSeconds: number;
  readonly errorSeconds: number;
}

/** Whether the settings tell clients of a source, and so become untrue without it. */
export function claimsSource(settings: NodeSettings): boolean {
  const { clockClass, timeTraceable, frequencyTraceable, wait_for_synchronised_clock, quality_from_host } = settings;
  return (
    clockClass in DEGRADED_CLASSES ||
    timeTraceable ||
    frequencyTraceable ||
    wait_for_synchronised_clock ||
    quality_from_host
  );
}

/**
 * Follows the state of the host's own source. chronyd leaves the clock marked as synchronised for nine hours after it
 * has lost its sources, so the loss is also told from its updates of `maxerror`, which stop.
 */
export class OwnSource {
  state: OwnSourceState = 'unseen';
  private lostAtSeconds = 0;
  private updates: Update[] = [];
  private updatedMaxErrorSeconds = 0;
  private report: KernelReport | undefined;
  private readonly host: OwnSourceHost;

  constructor(host: OwnSourceHost) {
    this.host = host;
  }

  /** Looks at the host, and returns the settings that its state changes. */
  update(configured: NodeSettings): Partial<NodeSettings> {
    if (!claimsSource(configured)) this.state = 'unseen';
    else if (this.host.isClockSynchronised() && this.isUpdated()) this.state = 'present';
    else if (this.state !== 'unseen') this.state = this.stateOfLoss(configured.holdover_limit);

    if (this.state === 'unseen') return {};
    const present = configured.quality_from_host ? this.qualityOfHost(configured) : {};
    if (this.state === 'present') return present;
    return { ...present, ...degraded({ ...configured, ...present }, this.state) };
  }

  /** The clock is steered to a master now, so the kernel only repeats what this daemon tells it. */
  forget(): void {
    // A node that follows because it has given up its rank must not take that back.
    if (this.state !== 'expired') this.state = 'unseen';
  }

  private stateOfLoss(limitSeconds: number): OwnSourceState {
    const nowSeconds = this.host.timers.nowSeconds();
    if (this.state === 'present') this.lostAtSeconds = nowSeconds;
    return nowSeconds - this.lostAtSeconds < limitSeconds ? 'holdover' : 'expired';
  }

  private isUpdated(): boolean {
    const report = this.host.readKernel();
    if (report === undefined) return true;
    const nowSeconds = this.host.timers.nowSeconds();
    const silentSeconds = nowSeconds - (this.updates.at(-1)?.atSeconds ?? nowSeconds);
    const grownSeconds = Math.max(
      this.report?.maxErrorSeconds ?? Number.POSITIVE_INFINITY,
      this.updatedMaxErrorSeconds + KERNEL_GROWTH * (0.9 * silentSeconds - 2),
    );
    this.report = report;
    if (report.maxErrorSeconds >= grownSeconds) return silentSeconds < this.silenceLimitSeconds();

    // The kernel may have added one second's growth before this reading.
    const errorSeconds = Math.max(report.estimatedErrorSeconds, report.maxErrorSeconds - KERNEL_GROWTH);
    // An outage is no measure of the pace.
    const earlier = this.state === 'present' ? this.updates.slice(-REMEMBERED_UPDATES) : [];
    this.updates = [...earlier, { atSeconds: nowSeconds, errorSeconds }];
    this.updatedMaxErrorSeconds = report.maxErrorSeconds;
    return true;
  }

  private silenceLimitSeconds(): number {
    const { updates } = this;
    // The first reading came at no update in particular, so the gap after it does not count.
    const gapsSeconds = updates
      .slice(2)
      .map(({ atSeconds }, index) => atSeconds - (updates[index + 1]?.atSeconds ?? 0));
    if (gapsSeconds.length === 0) return FIRST_SILENCE_SECONDS;
    return Math.max(SHORTEST_SILENCE_SECONDS, MISSED_UPDATES * Math.max(...gapsSeconds));
  }

  private qualityOfHost({ timeSource }: NodeSettings): Partial<NodeSettings> {
    const traceable = { clockClass: PRIMARY_CLASS, timeTraceable: true, frequencyTraceable: true };
    if (this.report === undefined) return traceable;
    const { utcOffset, leap } = this.report;
    const updates = this.updates.length > 1 ? this.updates.slice(1) : this.updates;
    const errorSeconds = Math.max(LEAST_ERROR_SECONDS, ...updates.map((update) => update.errorSeconds));
    const guessedSource = errorSeconds <= GNSS_ERROR_SECONDS ? GNSS : NTP;
    return {
      ...traceable,
      clockAccuracy: accuracyCodeOf(errorSeconds),
      timeSource: timeSource === INTERNAL_OSCILLATOR ? guessedSource : timeSource,
      ...(utcOffset > 0 && { utc_offset: utcOffset, currentUtcOffsetValid: true }),
      ...(leap !== 0 && { leap61: leap === 1, leap59: leap === -1 }),
    };
  }
}

function degraded({ clockClass, priority1 }: NodeSettings, state: 'holdover' | 'expired'): Partial<NodeSettings> {
  return {
    clockClass: DEGRADED_CLASSES[clockClass]?.[state] ?? clockClass,
    clockAccuracy: DEFAULT_NODE_SETTINGS.clockAccuracy,
    timeSource: INTERNAL_OSCILLATOR,
    timeTraceable: false,
    frequencyTraceable: false,
    // priority1 is compared before the class, and would keep a backup with a worse one from ever taking over.
    ...(state === 'expired' && { priority1: Math.max(priority1, DEFAULT_NODE_SETTINGS.priority1) }),
  };
}
