import type { Residual } from '../../packet.ts';
import { clamp } from '../../units.ts';
import type { DelayDistribution } from '../delay/distribution.ts';

/** A run of packets that ends with the latest one. */
interface Run {
  readonly sinceSeconds: number;
  readonly firstPacket: number;
  /** The chance of a packet later than the run's fastest. */
  readonly chanceOfLater: number;
}

/** A packet's surprise is −ln of the chance of one as extreme. It averages 1 while the model is right. */
const MOST_SURPRISE = 7;
/**
 * The prediction's error is common to a whole run, so each packet gets this many deviations of benefit of the
 * doubt.
 */
const DOUBT_DEVIATIONS = 2;
/** A run is late when its summed surprise passes this, which takes two very slow packets or many slightly slow ones. */
const LATE_SURPRISE = 12;
/** A longer run would flag a direction whose rare fastest mode is merely absent. */
const LONGEST_RUN_PACKETS = 64;
/** Two packets in a row pass this rank by chance about once in a thousand times. */
const FAR_RANK = 0.965;
/** The CUSUM's allowance for each packet, and its thresholds. */
const ALLOWED_SURPRISE = 1.6;
const SUSPICIOUS_SUM = 8;
const ALARMING_SUM = 15;
const HIGHEST_SUM = 20;
/** A queue has cleared when packets rank below this, and differ by less than this share of a mode's width. */
const CLEARED_RANK = 0.15;
const ALIKE_SHARE = 0.25;
/** Below this, packets are alike because their timestamps are rounded. */
const ROUNDING_SECONDS = 5e-9;

export function surprise(chance: number): number {
  return Math.min(-Math.log(chance), MOST_SURPRISE);
}

/** A cumulative sum test (CUSUM) that knows when its sum last left zero. */
class Cusum {
  sum = 0;
  sinceSeconds = 0;

  add(atSeconds: number, amount: number): void {
    if (this.sum === 0) this.sinceSeconds = atSeconds;
    this.sum = clamp(this.sum + amount, 0, HIGHEST_SUM);
  }
}

/**
 * Notices when one direction's packets stop fitting. They are late when even the fastest of the last few is improbably
 * slow, so one packet at the floor clears them. They are early when a CUSUM of their surprises says so.
 */
export class ChangeDetector {
  /** Undefined while the packets are not late. */
  lateSinceSeconds: number | undefined;
  /** The share of the learned delays that were shorter than the latest packet, and than the one before it. */
  rank = 0.5;
  previousRank = 0.5;
  /** How far the fastest of the last few packets lay beyond the usual median. */
  shiftSeconds = 0;
  jitterSeconds = 0;
  heardSeconds = Number.NEGATIVE_INFINITY;
  /** Each run is the longest that has its fastest packet, so the chances fall from one to the next. */
  private readonly runs: Run[] = [];
  private packets = 0;
  /** Newest first. */
  private missesSeconds = [0, 0, 0];
  private readonly early = new Cusum();
  private readonly cleared = new Cusum();

  get isLate(): boolean {
    return this.lateSinceSeconds !== undefined;
  }

  /** Late, and slower than nearly every packet that was learned from. */
  get isFarLate(): boolean {
    return this.isLate && Math.min(this.rank, this.previousRank) > FAR_RANK;
  }

  /** Since when the packets have been early or late, if they are. */
  get changedSinceSeconds(): number | undefined {
    return this.seemsEarly ? this.early.sinceSeconds : this.lateSinceSeconds;
  }

  get seemsEarly(): boolean {
    return this.early.sum > SUSPICIOUS_SUM;
  }

  /** No queue can make packets early, so the estimate itself is wrong. */
  get isEarly(): boolean {
    return this.early.sum > ALARMING_SUM;
  }

  /** The packets are among the fastest that were learned, and far more alike than those were. */
  get seemsCleared(): boolean {
    return this.cleared.sum > SUSPICIOUS_SUM;
  }

  /** Since when, once it is certain. All that was learned until then was a queue. */
  get clearedSinceSeconds(): number | undefined {
    return this.cleared.sum >= HIGHEST_SUM ? this.cleared.sinceSeconds : undefined;
  }

  add(atSeconds: number, { missSeconds, variance }: Residual, distribution: DelayDistribution): void {
    const doubtSeconds = DOUBT_DEVIATIONS * Math.sqrt(variance);
    const lowRank = distribution.rank(missSeconds - doubtSeconds);
    const highRank = distribution.earlyRank(missSeconds + doubtSeconds / 2);
    if (distribution.histogram) this.addLate(atSeconds, 1 - lowRank);
    this.early.add(atSeconds, surprise(highRank) - ALLOWED_SURPRISE);
    const isAlike =
      Math.abs(missSeconds - (this.missesSeconds[0] as number)) <
      ALIKE_SHARE * distribution.widthSeconds - ROUNDING_SECONDS;
    this.cleared.add(atSeconds, isAlike && distribution.earlyRank(missSeconds - doubtSeconds) < CLEARED_RANK ? 1 : -2);
    this.previousRank = this.rank;
    this.rank = lowRank > 0.5 ? lowRank : Math.min(highRank, 0.5);
    this.missesSeconds = [missSeconds, ...this.missesSeconds.slice(0, -1)];
    const { medianSeconds, jitterSeconds } = distribution.mixture;
    this.shiftSeconds = Math.min(...this.missesSeconds) - medianSeconds;
    this.jitterSeconds = jitterSeconds;
    this.heardSeconds = atSeconds;
  }

  private addLate(atSeconds: number, chanceOfLater: number): void {
    const { runs } = this;
    let start = { sinceSeconds: atSeconds, firstPacket: this.packets++ };
    while (runs.length > 0 && (runs.at(-1) as Run).chanceOfLater <= chanceOfLater) start = runs.pop() as Run;
    runs.push({ sinceSeconds: start.sinceSeconds, firstPacket: start.firstPacket, chanceOfLater });
    let most = LATE_SURPRISE;
    this.lateSinceSeconds = undefined;
    for (const run of runs) {
      const total = Math.min(this.packets - run.firstPacket, LONGEST_RUN_PACKETS) * surprise(run.chanceOfLater);
      if (total > most) [most, this.lateSinceSeconds] = [total, run.sinceSeconds];
    }
  }
}
