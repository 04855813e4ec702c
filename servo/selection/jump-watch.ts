import type { Finding } from '../source/source.ts';
import type { SecondsPerSecond } from '../units.ts';

const DEVIATIONS = 6;
/** What our own oscillator may do unseen between two findings: more with each second, up to NTP's tolerance. */
const UNSEEN_SKEW = { least: 2e-6, perSecond: 5e-8, most: 15e-6 };
const SMALLEST_JUMP_SECONDS = 50e-6;
const LONGEST_UNCHECKED_SECONDS = 4;
/** A jump counts as recent for this long. A standby that takes over because of it is heard well within that. */
const RECENT_SECONDS = 60;

interface Mark {
  readonly atSeconds: number;
  /** The bare oscillator minus the master. */
  readonly bareSeconds: number;
  readonly skew: SecondsPerSecond;
  readonly errorSeconds: number;
  readonly skewError: SecondsPerSecond;
}

/** Notices that a master's time has moved against our oscillator, by more than any change of the path explains. */
export class JumpWatch {
  private last: Mark | undefined;
  private jumped = { sumSeconds: 0, atSeconds: Number.NEGATIVE_INFINITY };

  /** The sum of the recent jumps. */
  recentSeconds(nowSeconds: number): number {
    return nowSeconds - this.jumped.atSeconds < RECENT_SECONDS ? this.jumped.sumSeconds : 0;
  }

  /** Whether a recent finding has foretold this one, which then needs no check. That saves computing its bound. */
  expects({ offsetSeconds }: Finding, correctionSeconds: number, atSeconds: number): boolean {
    const { last } = this;
    if (last === undefined || atSeconds - last.atSeconds > LONGEST_UNCHECKED_SECONDS) return false;
    return Math.abs(missSeconds(last, offsetSeconds - correctionSeconds, atSeconds)) < SMALLEST_JUMP_SECONDS / 10;
  }

  /**
   * Returns how far the master has jumped ahead, if it has.
   * @param correctionSeconds all that has been done to our clock
   * @param boundSeconds how far the true offset may lie from the finding's
   */
  check(finding: Finding, correctionSeconds: number, boundSeconds: number, atSeconds: number): number | undefined {
    const { offsetSeconds, uncertaintySeconds, skew, skewUncertainty } = finding;
    const { last } = this;
    const mark = {
      atSeconds,
      bareSeconds: offsetSeconds - correctionSeconds,
      skew,
      errorSeconds: boundSeconds + DEVIATIONS * uncertaintySeconds,
      skewError: DEVIATIONS * skewUncertainty,
    };
    this.last = mark;
    if (last === undefined) return undefined;

    const elapsedSeconds = atSeconds - last.atSeconds;
    const jumpSeconds = missSeconds(last, mark.bareSeconds, atSeconds);
    const unseenSkew = Math.min(UNSEEN_SKEW.least + UNSEEN_SKEW.perSecond * elapsedSeconds, UNSEEN_SKEW.most);
    const predictedErrorSeconds = last.errorSeconds + (last.skewError + unseenSkew) * elapsedSeconds;
    const newSkewSeconds = Math.max(Math.abs(skew - last.skew) - mark.skewError - unseenSkew, 0) * elapsedSeconds;
    const limitSeconds = Math.max(predictedErrorSeconds + mark.errorSeconds + newSkewSeconds, SMALLEST_JUMP_SECONDS);
    if (Math.abs(jumpSeconds) > limitSeconds) {
      this.jumped = { sumSeconds: this.recentSeconds(atSeconds) + jumpSeconds, atSeconds };
      return jumpSeconds;
    }
    // An estimator that has just lost track is too unsure to show a jump, which must not hide it from later findings.
    if (mark.errorSeconds > 2 * predictedErrorSeconds) this.last = last;
    return undefined;
  }

  restart(): void {
    this.last = undefined;
  }
}

function missSeconds(last: Mark, bareSeconds: number, atSeconds: number): number {
  return last.bareSeconds + last.skew * (atSeconds - last.atSeconds) - bareSeconds;
}
