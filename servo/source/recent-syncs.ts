import { OFFSET_SIGN, type Packet } from '../packet.ts';
import type { HopEstimate } from './estimator.ts';

const SYNCS_TO_BELIEVE = 3;
const AGREEMENT_JITTERS = 6;

/** The last few Syncs as they arrived: a second opinion on the servo, which one bad packet may have misled. */
export class RecentSyncs {
  private transitsSeconds: number[] = [];
  private agreementsNeeded = 0;

  /** True from `doubt` until a few packets have agreed with the servo. */
  get inDoubt(): boolean {
    return this.agreementsNeeded > 0;
  }

  add(transitSeconds: number): void {
    if (this.transitsSeconds.push(transitSeconds) > SYNCS_TO_BELIEVE) this.transitsSeconds.shift();
  }

  clear(): void {
    this.transitsSeconds = [];
  }

  doubt(): void {
    this.clear();
    this.agreementsNeeded = SYNCS_TO_BELIEVE;
  }

  /** Holds a packet against what was predicted before it came. A queue can keep one direction from agreeing. */
  check({ direction, transitSeconds }: Packet, predicted: HopEstimate | undefined): void {
    if (!predicted) return;
    const missSeconds = transitSeconds - predicted.pathDelaySeconds - OFFSET_SIGN[direction] * predicted.offsetSeconds;
    const toleranceSeconds = Math.abs(predicted.pathDelaySeconds) + AGREEMENT_JITTERS * predicted.jitterSeconds;
    if (Math.abs(missSeconds) <= toleranceSeconds) this.agreementsNeeded--;
  }

  /** Whether each of them shows at least half of the estimated offset. */
  allShow({ offsetSeconds, pathDelaySeconds }: HopEstimate): boolean {
    return (
      this.transitsSeconds.length === SYNCS_TO_BELIEVE &&
      this.transitsSeconds.every((transit) => (transit - pathDelaySeconds) / offsetSeconds > 0.5)
    );
  }
}
