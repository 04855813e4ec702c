import { bestMeasured, expectedErrorSeconds, type Reading } from './reading.ts';

/** One way of measuring the grandmaster. */
export interface Path {
  /** Undefined while its estimate is not confirmed. */
  readonly reading: Reading | undefined;
  /** It has been confirmed so lately that a clock which follows it is still locked. */
  readonly isAlive: boolean;
  /** The operator's rank; lower wins. */
  readonly localPriority: number;
}

/** A path must have less than 0.6 of the present one's error, and the standard's choice less than 1.2 of it. */
const MARGIN = Math.log(1 / 0.6);
const STANDARD_MARGIN = Math.log(1 / 1.2);
/** The logarithm of the ratio beyond the margin, summed over time. Ten times better takes 4 s, and twice 40 s. */
const EVIDENCE_SECONDS = 7;
const LONGEST_STEP_SECONDS = 1;

/** Chooses among the paths to one grandmaster. A challenger takes over by a cumulative sum test, so noise cannot flap. */
export class PathChoice<Candidate extends Path> {
  private evidence = new Map<Candidate, number>();
  private atSeconds = 0;
  private readonly errorSecondsOf: (reading: Reading, path: Candidate) => number;

  constructor(errorSecondsOf: PathChoice<Candidate>['errorSecondsOf'] = expectedErrorSeconds) {
    this.errorSecondsOf = errorSecondsOf;
  }

  /**
   * @param present the path that is followed, if it is among `paths`
   * @param standard the one that the standard's selection takes
   * @param isLocked without a lock to keep, a better path is taken at once
   */
  choose(
    paths: readonly Candidate[],
    present: Candidate | undefined,
    standard: Candidate,
    isLocked: boolean,
    nowSeconds: number,
  ): Candidate {
    const stepSeconds = Math.min(nowSeconds - this.atSeconds, LONGEST_STEP_SECONDS);
    const before = this.evidence;
    this.atSeconds = nowSeconds;
    this.evidence = new Map();

    const alive = paths.filter(({ isAlive }) => isAlive);
    const bestPriority = Math.min(...alive.map(({ localPriority }) => localPriority));
    const preferred = alive.filter(({ localPriority }) => localPriority === bestPriority);
    const incumbent = present && preferred.includes(present) ? present : undefined;
    const holder = incumbent ?? (preferred.includes(standard) ? standard : bestMeasured(preferred));
    if (holder?.reading === undefined) return incumbent ?? bestMeasured(preferred) ?? present ?? standard;

    const holderSeconds = this.errorSecondsOf(holder.reading, holder);
    const winners = preferred.filter((path) => {
      if (path === holder || path.reading === undefined) return false;
      const margin = path === standard ? STANDARD_MARGIN : MARGIN;
      const lead = Math.log(holderSeconds / this.errorSecondsOf(path.reading, path)) - margin;
      const evidence = Math.max((before.get(path) ?? 0) + lead * stepSeconds, 0);
      this.evidence.set(path, evidence);
      return isLocked && incumbent ? evidence >= EVIDENCE_SECONDS : lead > 0;
    });
    return bestMeasured(winners) ?? holder;
  }

  /** Another path is followed, so the evidence against the last one is void. */
  restart(): void {
    this.evidence.clear();
  }
}
