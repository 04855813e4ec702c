import type { Direction } from '../servo.ts';
import { clamp } from '../units.ts';
import { DIRECTIONS, perDirection } from './packet.ts';

/** A packet's surprise is −ln of the chance of one as extreme. It averages 1 while the model is right. */
const MOST_SURPRISE = 7;
const ALLOWED_SURPRISE = 1.6;
const SUSPICIOUS_SUM = 8;
const ALARMING_SUM = 15;
const HIGHEST_SUM = 20;
const LEAST_CHANCE_OF_CLOSER = 0.03;

export function surprise(chance: number): number {
  return Math.min(-Math.log(chance), MOST_SURPRISE);
}

/** A cumulative sum test: it grows while packets keep surprising, and knows when that began. */
class Run {
  sum = 0;
  sinceSeconds = 0;

  add(atSeconds: number, chance: number): void {
    if (this.sum === 0) this.sinceSeconds = atSeconds;
    this.sum = clamp(this.sum + surprise(chance) - ALLOWED_SURPRISE, 0, HIGHEST_SUM);
  }
}

function oldestSuspicionSeconds(runs: readonly Run[]): number | undefined {
  let sinceSeconds: number | undefined;
  for (const run of runs) {
    if (run.sum > SUSPICIOUS_SUM) sinceSeconds = Math.min(sinceSeconds ?? run.sinceSeconds, run.sinceSeconds);
  }
  return sinceSeconds;
}

/** Notices when the packets stop fitting the model: too late, too early, or too much alike. */
export class Watch {
  private readonly late = perDirection(() => new Run());
  private readonly early = perDirection(() => new Run());
  private readonly runs = DIRECTIONS.flatMap((direction) => [this.late[direction], this.early[direction]]);
  private readonly alike = perDirection(() => new Run());
  private readonly lastChance = perDirection(() => 0);

  add(direction: Direction, atSeconds: number, chanceOfLater: number): void {
    this.late[direction].add(atSeconds, chanceOfLater);
    this.early[direction].add(atSeconds, 1 - chanceOfLater);
    const apart = Math.abs(chanceOfLater - this.lastChance[direction]);
    this.lastChance[direction] = chanceOfLater;
    // Packets far outside the law are alike only in that.
    const isInside = chanceOfLater > 0.03 && chanceOfLater < 0.999;
    const chanceOfCloser = apart * (2 - apart);
    this.alike[direction].add(atSeconds, isInside ? Math.max(chanceOfCloser, LEAST_CHANCE_OF_CLOSER) : 1);
  }

  /** When the oldest suspicious run began, if there is one. */
  get suspiciousSinceSeconds(): number | undefined {
    return oldestSuspicionSeconds(this.runs);
  }

  /** The same, of the runs of early packets alone. */
  get earlySinceSeconds(): number | undefined {
    return oldestSuspicionSeconds(Object.values(this.early));
  }

  isLate(direction: Direction): boolean {
    return this.late[direction].sum > SUSPICIOUS_SUM;
  }

  /** For how long this direction has been late beyond doubt. */
  lateForSeconds(direction: Direction, nowSeconds: number): number {
    const run = this.late[direction];
    return run.sum >= HIGHEST_SUM ? nowSeconds - run.sinceSeconds : 0;
  }

  get seemsEarly(): boolean {
    return this.earlySum > SUSPICIOUS_SUM;
  }

  /** No queue can make packets early, so the estimate itself is wrong. */
  get isEarly(): boolean {
    return this.earlySum > ALARMING_SUM;
  }

  /** Since when both directions have been far quieter than the law says, if it has. */
  get quietSinceSeconds(): number | undefined {
    const { down, up, roundTrip } = this.alike;
    return down.sum >= HIGHEST_SUM && up.sum + roundTrip.sum > SUSPICIOUS_SUM ? down.sinceSeconds : undefined;
  }

  private get earlySum(): number {
    return Math.max(this.early.down.sum, this.early.up.sum, this.early.roundTrip.sum);
  }
}
