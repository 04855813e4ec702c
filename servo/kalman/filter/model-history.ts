import { WanderMeter } from '../delay/wander-meter.ts';
import { TUNING } from '../tuning.ts';
import type { ClockModel } from './noise-models.ts';

/** The priors count as if they had been seen for this long. */
const PRIOR_SECONDS = 300;

/**
 * Which models have led, which outlives any one tracker. A clock's chance of leading next is its share of the past, so
 * a crystal that has been heated once is expected to be heated again. That is Bousquet and Warmuth's mixing of past
 * posteriors.
 */
export class ModelHistory {
  readonly meter = new WanderMeter();
  /** The filters let each direction's floor wander. */
  isWandering = false;
  /** How much of the time the path's noise has let the delays wander. */
  wanderingShare = 0;
  isUneven = false;
  private readonly shares = new Map<ClockModel, number>();
  private routeChanges = 0;
  private priorShare = 1;
  private seenSeconds = PRIOR_SECONDS;

  /** The routes have changed several times of late. */
  get isRestless(): boolean {
    return this.routeChanges > TUNING.restlessChanges;
  }

  /** What the path's wander adds to the offset. */
  get asymmetryVariance(): number {
    return TUNING.asymmetryWanderShare * (this.isWandering ? this.meter.variance : this.meter.sureVariance);
  }

  noteRouteChange(): void {
    this.routeChanges++;
  }

  /** How far a log-likelihood is taken at face value. */
  get evidenceWeight(): number {
    return 1 / (1 + TUNING.wanderingRepetition * this.wanderingShare);
  }

  oddsOf(clock: ClockModel): number {
    return (this.shares.get(clock) ?? 0) + Math.max(this.priorShare, TUNING.leastPriorShare) * clock.prior;
  }

  /** The weights sum to one, and have held for `seconds`. */
  add(members: readonly { readonly clock: ClockModel; readonly weight: number }[], seconds: number): void {
    const { shares } = this;
    this.seenSeconds = Math.min(this.seenSeconds + seconds, TUNING.modelMemorySeconds);
    const gain = seconds / this.seenSeconds;
    this.routeChanges *= 1 - seconds / TUNING.modelMemorySeconds;
    this.priorShare *= 1 - gain;
    this.wanderingShare +=
      gain * ((this.isUneven ? TUNING.unevenWeight : Number(this.isWandering)) - this.wanderingShare);
    this.meter.suspicion = Math.min(1, TUNING.otherKindRatio * this.wanderingShare);
    for (const [clock, share] of shares) shares.set(clock, share * (1 - gain));
    for (const { clock, weight } of members) shares.set(clock, (shares.get(clock) ?? 0) + gain * weight);
  }
}
