import { clamp } from '../units.ts';
import type { Reading } from './reading.ts';

/** What one grandmaster says the time is. */
export interface Ballot<Voter> {
  readonly voter: Voter;
  readonly reading: Reading;
  /** How far from the true time it says that it may be. */
  readonly accuracySeconds: number;
  /** How far ahead its time has lately jumped; 0 if it has not. */
  readonly jumpSeconds: number;
}

/**
 * - `false`: its limits miss the majority's
 * - `jumped`: there is no majority, and it broke the agreement
 * - `disagreeing`: there is no majority, and nothing tells who is right
 * - `apart`: only an asymmetry would explain its distance from a majority that agrees closely
 */
export type Dissent = 'false' | 'jumped' | 'disagreeing' | 'apart';

/** Two estimates agree closely within twice this, and this many deviations of each. */
const CLOSE_SECONDS = 3e-6;
const CLOSE_DEVIATIONS = 3;
/** Sources that move together are noticed some packets apart, so a shorter dissent is not reported. */
const REPORTED_AFTER_SECONDS = 8;
/** A grandmaster is taken back once it has agreed for as long as it dissented, within these limits. */
const PROBATION_SECONDS = [12, 30] as const;

/** The size of a jump is known to within this share. */
const JUMP_ERROR_SHARE = 0.1;

type Interval = readonly [least: number, most: number];

interface Case {
  dissent: Dissent;
  isExcluded: boolean;
  readonly sinceSeconds: number;
  /** When it last dissented, and last only stood apart. */
  lastSeconds: number;
  apartSeconds: number;
}

/** Holds each grandmaster against the majority, by the intersection of intervals as in NTP. */
export class Vote<Voter> {
  private readonly cases = new Map<Voter, Case>();

  /** No grandmaster dissents, or is on probation. */
  get isUnanimous(): boolean {
    return this.cases.size === 0;
  }

  isExcluded(voter: Voter): boolean {
    return this.cases.get(voter)?.isExcluded ?? false;
  }

  /** Only one that has lasted. */
  dissentOf(voter: Voter): Dissent | undefined {
    const found = this.cases.get(voter);
    if (found === undefined) return undefined;
    if (found.lastSeconds - found.apartSeconds >= REPORTED_AFTER_SECONDS) return found.dissent;
    return found.isExcluded ? 'apart' : undefined;
  }

  /** Returns whether a verdict has changed. One of `known` that casts no ballot keeps its verdict. */
  count(ballots: readonly Ballot<Voter>[], known: readonly Voter[], nowSeconds: number): boolean {
    const verdicts = (): string => known.map((voter) => `${this.isExcluded(voter)} ${this.dissentOf(voter)}`).join();
    const before = verdicts();
    for (const voter of this.cases.keys()) if (!known.includes(voter)) this.cases.delete(voter);
    const dissents = this.dissentsOf(ballots);
    for (const [index, { voter }] of ballots.entries()) this.record(voter, dissents[index], nowSeconds);
    // Probation must not leave the clock with nobody to follow.
    if (ballots.length > 1 && ballots.every(({ voter }) => this.isExcluded(voter))) {
      for (const [index, { voter }] of ballots.entries()) if (!dissents[index]) this.cases.delete(voter);
    }
    return verdicts() !== before;
  }

  private dissentsOf(ballots: readonly Ballot<Voter>[]): (Dissent | undefined)[] {
    const sure = majorityOf(ballots.map(sureInterval));
    if (sure === undefined) {
      const suspects = ballots.map((ballot) => this.isExcluded(ballot.voter) || brokeAgreement(ballot, ballots));
      return ballots.map(({ voter }, index) => {
        if (!suspects[index] || suspects.every(Boolean)) return 'disagreeing';
        return this.cases.get(voter)?.dissent === 'false' ? 'false' : 'jumped';
      });
    }
    // The narrower interval for one that is excluded keeps it from going in and out at the edge.
    const close = majorityOf(ballots.map((ballot) => closeInterval(ballot, this.isExcluded(ballot.voter) ? 0.5 : 1)));
    return ballots.map((_, index) => {
      if (!sure[index]) return 'false';
      return close?.[index] === false ? 'apart' : undefined;
    });
  }

  private record(voter: Voter, dissent: Dissent | undefined, nowSeconds: number): void {
    const found = this.cases.get(voter);
    if (dissent !== undefined) {
      const { sinceSeconds = nowSeconds, apartSeconds = nowSeconds } = found ?? {};
      const isExcluded = dissent !== 'disagreeing';
      const times = {
        sinceSeconds,
        lastSeconds: nowSeconds,
        apartSeconds: dissent === 'apart' ? nowSeconds : apartSeconds,
      };
      this.cases.set(voter, { dissent, isExcluded, ...times });
    } else if (found !== undefined) {
      const probationSeconds = found.isExcluded
        ? clamp(found.lastSeconds - found.sinceSeconds, ...PROBATION_SECONDS)
        : 0;
      if (nowSeconds - found.lastSeconds >= probationSeconds) this.cases.delete(voter);
    }
  }
}

function closeInterval({ reading, accuracySeconds }: Ballot<unknown>, share: number): Interval {
  const reachSeconds = share * (CLOSE_SECONDS + CLOSE_DEVIATIONS * reading.uncertaintySeconds) + accuracySeconds;
  return [reading.offsetSeconds - reachSeconds, reading.offsetSeconds + reachSeconds];
}

function sureInterval({ reading, accuracySeconds }: Ballot<unknown>): Interval {
  const reachSeconds = CLOSE_SECONDS + accuracySeconds;
  return [reading.leastSeconds - reachSeconds, reading.mostSeconds + reachSeconds];
}

/** Whether it agreed, before its jump, with one that has not jumped. One that never agreed is no witness. */
function brokeAgreement(ballot: Ballot<unknown>, all: readonly Ballot<unknown>[]): boolean {
  const { jumpSeconds } = ballot;
  const [least, most] = sureInterval(ballot);
  const errorSeconds = JUMP_ERROR_SHARE * Math.abs(jumpSeconds);
  const before: Interval = [least + jumpSeconds - errorSeconds, most + jumpSeconds + errorSeconds];
  const steady = all.filter((other) => other.jumpSeconds === 0);
  return jumpSeconds !== 0 && steady.some((other) => majorityOf([before, sureInterval(other)]) !== undefined);
}

/** For each interval, whether it holds a point that more than half of them hold. Undefined if there is no such point. */
function majorityOf(intervals: readonly Interval[]): boolean[] | undefined {
  const holds = ([least, most]: Interval, point: number): boolean => least <= point && point <= most;
  const points = intervals
    .flat()
    .filter((point) => intervals.filter((interval) => holds(interval, point)).length > intervals.length / 2);
  return points.length === 0 ? undefined : intervals.map((interval) => points.some((point) => holds(interval, point)));
}
