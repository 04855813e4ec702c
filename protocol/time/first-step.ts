import type { Discipline } from '../../servo/discipline/discipline.ts';
import type { Timers } from '../../servo/host.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { ClockIdentity } from '../wire/identity.ts';

/** Other boundary clocks name a new grandmaster as soon as they select it, and may step to it this much later. */
const UPSTREAM_STEP_SECONDS = 120;

interface OwedStep {
  readonly grandmaster: ClockIdentity;
  readonly untilSeconds: number;
  readonly stepCountBefore: number;
}

/**
 * The clock steps once, at its first lock. When a network boots in the wrong order, that lock is to a clock which has
 * no better time than ours. This notices that the step was spent on such a clock, and allows it again.
 */
export class FirstStep {
  /** The clock has never been locked to anything better than a stand-in. */
  provisional = true;
  private lockedIdentity: ClockIdentity | undefined;
  /** The way from the first grandmaster to us; empty once we have been locked to a grandmaster off that way. */
  private firstPath: readonly ClockIdentity[] = [];
  private owed: OwedStep | undefined;
  private readonly discipline: Discipline;
  private readonly timers: Timers;

  constructor(discipline: Discipline, timers: Timers) {
    this.discipline = discipline;
    this.timers = timers;
  }

  /** Returns whether the step is allowed again for this master's grandmaster, which is new to us. */
  renewFor(master: ForeignMaster): boolean {
    const { identity } = master.grandmaster;
    if (identity === this.lockedIdentity || !(this.provisional || this.hasOvertakenFirst(master))) return false;
    this.discipline.allowFirstStep();
    if (this.lockedIdentity === undefined || master.stepsRemoved === 0) return true;
    this.owed = {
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

  /** The clock is far from this master's time. That may be the step which the master still owed. */
  unlockedFrom(master: ForeignMaster): void {
    const { owed, discipline, timers } = this;
    if (owed?.grandmaster !== master.grandmaster.identity || timers.nowSeconds() > owed.untilSeconds) return;
    if (discipline.report().stepCount === owed.stepCountBefore) discipline.allowFirstStep();
  }

  /** The first grandmaster now passes on another's time, so it makes its own first step. */
  private hasOvertakenFirst(master: ForeignMaster): boolean {
    const [first] = this.firstPath;
    if (first === undefined || this.firstPath.includes(master.grandmaster.identity)) return false;
    return pathOf(master).includes(first);
  }
}

/** From the grandmaster down, as far as the Announce tells. */
function pathOf({ grandmaster, pathTrace, sender }: ForeignMaster): ClockIdentity[] {
  return [grandmaster.identity, ...pathTrace, sender.clockIdentity];
}
