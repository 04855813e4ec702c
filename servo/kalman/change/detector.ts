import type { Residual } from '../../packet.ts';
import { clamp } from '../../units.ts';
import type { DelayDistribution } from '../delay/distribution.ts';
import { shortestInterval } from '../statistics.ts';
import { TUNING } from '../tuning.ts';

/** A run of packets that ends with the latest one. */
interface Run {
  readonly sinceSeconds: number;
  readonly firstPacket: number;
  /** The chance of a packet later than the run's fastest. */
  readonly chanceOfLater: number;
}

/** The prediction's error is common to a whole run, so each packet gets this many deviations of benefit of the doubt. */
const DOUBT_DEVIATIONS = 2;
/** A longer run would flag a direction whose rare fastest mode is merely absent. */
const LONGEST_RUN_PACKETS = 64;
/** What the cumulative sum lets pass for each packet. The surprise averages 1 while the model is right. */
const ALLOWED_SURPRISE = 1.6;
/** Below this, packets are alike because their timestamps are rounded. */
const ROUNDING_SECONDS = 2e-9;
const KEPT_MISSES = 16;
const SHIFT_PACKETS = 3;

/** −ln of the chance of a packet as extreme. */
export function surprise(chance: number): number {
  return Math.min(-Math.log(chance), TUNING.mostSurprise);
}

/** A cumulative sum test (CUSUM) that knows when its sum last left zero. */
class Cusum {
  sum = 0;
  sinceSeconds = 0;

  get isHigh(): boolean {
    return this.sum > TUNING.earlyEvidence;
  }

  add(atSeconds: number, amount: number): void {
    if (this.sum === 0) this.sinceSeconds = atSeconds;
    this.sum = clamp(this.sum + amount, 0, 2 * TUNING.earlyEvidence);
  }
}

/**
 * Notices when one direction's packets stop fitting. They are late when even the fastest of the last few is improbably
 * slow, so one packet at the floor clears them. They are early when a cumulative sum of their surprises says so.
 */
export class ChangeDetector {
  state: 'usual' | 'late' | 'early' = 'usual';
  /** When the present state began, unless that is `usual`. */
  sinceSeconds = Number.NEGATIVE_INFINITY;
  /** The packets have left the range of the learned delays. */
  isFar = false;
  /** How far the fastest of the last three packets lay above the floor. */
  shiftSeconds = 0;
  lastShiftSeconds = 0;
  /** Of the learned delays. */
  usualJitterSeconds = 0;
  heardSeconds = Number.NEGATIVE_INFINITY;
  /** Each run is the longest that has its fastest packet, so the chances fall from one to the next. */
  private readonly runs: Run[] = [];
  private readonly missesSeconds: number[] = [];
  private packets = 0;
  private lastChanceOfLater = 1;
  private readonly early = new Cusum();
  private readonly narrow = new Cusum();

  /** One packet follows the last far more closely than the learned delays would have it. */
  get isNarrow(): boolean {
    return this.narrow.isHigh;
  }

  get narrowSinceSeconds(): number {
    return this.isNarrow ? this.narrow.sinceSeconds : Number.NEGATIVE_INFINITY;
  }

  /** The jitter of the latest packets. */
  get jitterSeconds(): number {
    return shortestInterval(this.missesSeconds, (this.missesSeconds.length >> 1) + 1).widthSeconds;
  }

  add(atSeconds: number, { missSeconds, variance }: Residual, distribution: DelayDistribution): void {
    const { missesSeconds } = this;
    const doubtSeconds = DOUBT_DEVIATIONS * Math.sqrt(variance);
    const chanceOfLater = 1 - distribution.rank(missSeconds - doubtSeconds);
    const lateSinceSeconds = this.addToRuns(atSeconds, chanceOfLater);
    const earlySurprise = surprise(distribution.earlyRank(missSeconds + doubtSeconds / 2));
    this.early.add(atSeconds, earlySurprise - ALLOWED_SURPRISE);
    const stepSeconds = Math.abs(missSeconds - (missesSeconds.at(-1) ?? Number.POSITIVE_INFINITY)) + ROUNDING_SECONDS;
    this.narrow.add(
      atSeconds,
      TUNING.otherKindRatio * stepSeconds < Math.min(distribution.widthSeconds, distribution.mixture.jitterSeconds)
        ? 1
        : -2,
    );
    if (missesSeconds.push(missSeconds) > KEPT_MISSES) missesSeconds.shift();
    const fastestSeconds = Math.min(
      ...missesSeconds.slice(-Math.round(SHIFT_PACKETS / distribution.fastestMode.share)),
    );
    this.lastShiftSeconds = missSeconds - distribution.floorSeconds;
    this.shiftSeconds = fastestSeconds - distribution.floorSeconds;
    if (lateSinceSeconds !== undefined) {
      this.enter('late', lateSinceSeconds, Math.max(chanceOfLater, this.lastChanceOfLater) < TUNING.farLateChance);
      this.early.sum = 0;
    } else if (this.early.isHigh) {
      const limitSeconds = doubtSeconds + TUNING.farEarlyJitters * distribution.fastestMode.jitterSeconds;
      this.enter('early', this.early.sinceSeconds, this.shiftSeconds < -(this.isFar ? doubtSeconds : limitSeconds));
    } else {
      this.enter('usual', Number.NEGATIVE_INFINITY, false);
    }
    this.lastChanceOfLater = chanceOfLater;
    this.usualJitterSeconds = distribution.mixture.jitterSeconds;
    this.heardSeconds = atSeconds;
  }

  private enter(state: ChangeDetector['state'], sinceSeconds: number, isFar: boolean): void {
    this.state = state;
    this.sinceSeconds = sinceSeconds;
    this.isFar = isFar;
  }

  /** Returns the start of the most surprising run, if that is late. */
  private addToRuns(atSeconds: number, chanceOfLater: number): number | undefined {
    const { runs } = this;
    let start = { sinceSeconds: atSeconds, firstPacket: this.packets++ };
    while (runs.length > 0 && (runs.at(-1) as Run).chanceOfLater <= chanceOfLater) start = runs.pop() as Run;
    if (
      runs.push({ sinceSeconds: start.sinceSeconds, firstPacket: start.firstPacket, chanceOfLater }) >
      LONGEST_RUN_PACKETS
    )
      runs.splice(1, 1);
    let most: number = TUNING.lateEvidence;
    let sinceSeconds: number | undefined;
    for (const run of runs) {
      const total = Math.min(this.packets - run.firstPacket, LONGEST_RUN_PACKETS) * surprise(run.chanceOfLater);
      if (total > most) [most, sinceSeconds] = [total, run.sinceSeconds];
    }
    return sinceSeconds;
  }
}
