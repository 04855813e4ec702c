import type { Discipline } from '../../servo/discipline/discipline.ts';
import type { Timers } from '../../servo/host.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { ClockIdentity } from '../wire/identity.ts';

/** A boundary clock upstream may announce a new grandmaster this long before it steps to that one's time. */
const UPSTREAM_STEP_SECONDS = 120;

interface UpstreamStep {
  readonly grandmaster: ClockIdentity;
  readonly untilSeconds: number;
  readonly stepCountBefore: number;
}

/**
 * The clock steps once, at its first lock. If a network boots in the wrong order, that lock is to a clock whose time is
 * no better than ours. This class detects that, and allows the first step again for the real grandmaster.
 */
export class FirstStep {
  /** The clock has never been locked to anything better than a stand-in. */
  provisional = true;
  private lockedIdentity: ClockIdentity | undefined;
  /** The path from the first grandmaster to us. It is emptied by a lock to a grandmaster that is not on it. */
  private firstPath: readonly ClockIdentity[] = [];
  private upstreamStep: UpstreamStep | undefined;
  private readonly discipline: Pick<Discipline, 'allowFirstStep' | 'report'>;
  private readonly timers: Timers;

  constructor(discipline: FirstStep['discipline'], timers: Timers) {
    this.discipline = discipline;
    this.timers = timers;
  }

  /** Returns whether the step is allowed again for this master's grandmaster, which is new to us. */
  renewFor(master: ForeignMaster): boolean {
    const { identity } = master.grandmaster;
    if (identity === this.lockedIdentity || !(this.provisional || this.isAboveFirstGrandmaster(master))) return false;
    this.discipline.allowFirstStep();
    if (this.lockedIdentity === undefined || master.stepsRemoved === 0) return true;
    this.upstreamStep = {
      grandmaster: identity,
      untilSeconds: this.timers.nowSeconds() + UPSTREAM_STEP_SECONDS,
      stepCountBefore: this.discipline.report().stepCount,
    };
    return true;
  }

  lockedTo(master: ForeignMaster): void {
    this.lockedIdentity = master.grandmaster.identity;
    if (this.provisional) this.firstPath = pathOf(master);
    else if (!this.firstPath.includes(this.lockedIdentity)) this.firstPath = [];
    this.provisional &&= master.kind !== 'time';
  }

  /**
   * The clock is far from this master's time. If the master may only now have made its own first step, we get ours too.
   */
  unlockedFrom(master: ForeignMaster): void {
    const { upstreamStep, discipline, timers } = this;
    if (upstreamStep?.grandmaster !== master.grandmaster.identity || timers.nowSeconds() > upstreamStep.untilSeconds)
      return;
    if (discipline.report().stepCount === upstreamStep.stepCountBefore) discipline.allowFirstStep();
  }

  /** Whether our first grandmaster now follows this master's grandmaster, and so will make a first step of its own. */
  private isAboveFirstGrandmaster(master: ForeignMaster): boolean {
    const [first] = this.firstPath;
    if (first === undefined || this.firstPath.includes(master.grandmaster.identity)) return false;
    return pathOf(master).includes(first);
  }
}

/** From the grandmaster down, as far as the Announce tells. */
function pathOf({ grandmaster, pathTrace, sender }: ForeignMaster): ClockIdentity[] {
  return [grandmaster.identity, ...pathTrace, sender.clockIdentity];
}
