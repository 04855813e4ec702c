import type { ClockIdentity } from './identity.ts';
import type { ForeignMaster } from './port/foreign-masters.ts';

/**
 * The clock steps once, at its first lock. When a network boots in the wrong order, that lock is to a clock which has
 * no better time than ours. This tells when the step was spent on such a clock, and is owed again.
 */
export class FirstStep {
  /** The clock has never been locked to anything better than a stand-in. */
  provisional = true;
  private lockedIdentity: ClockIdentity | undefined;
  /** The way from the first grandmaster to us; empty once we have been locked to a grandmaster off that way. */
  private firstPath: readonly ClockIdentity[] = [];

  lockedTo(master: ForeignMaster): void {
    this.lockedIdentity = master.grandmaster.identity;
    if (this.provisional) this.firstPath = pathOf(master);
    else if (!this.firstPath.includes(this.lockedIdentity)) this.firstPath = [];
    this.provisional &&= master.kind !== 'time';
  }

  isDueAgainFor(master: ForeignMaster): boolean {
    const { identity } = master.grandmaster;
    if (identity === this.lockedIdentity) return false;
    const [first] = this.firstPath;
    // The first grandmaster now passes on another's time, so it has made its own first step.
    const firstWasOvertaken =
      first !== undefined && !this.firstPath.includes(identity) && pathOf(master).includes(first);
    return this.provisional || firstWasOvertaken;
  }
}

/** From the grandmaster down, as far as the Announce tells. */
function pathOf({ grandmaster, pathTrace, sender }: ForeignMaster): ClockIdentity[] {
  return [grandmaster.identity, ...pathTrace, sender.clockIdentity];
}
