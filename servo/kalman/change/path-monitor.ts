import { isReturn, type Packet, perDirection, type Residual } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import type { DelayDistribution } from '../delay/distribution.ts';
import type { Cause } from '../filter/bank.ts';
import { ChangeDetector } from './detector.ts';

/** Two packets in a row beyond one of these ranks may be the first sign of a jump. */
const LOW_RANK = 0.1;
const HIGH_RANK = 0.9;
/** A round trip below this rank has not been delayed, so late Syncs beside it are no queue. */
const FITTING_RANK = 0.98;
/** A change of offset makes one direction as late as the other is early. This much more is allowed for noise. */
const MIRROR_RATIO = 4;

/**
 * Tells the network from the clock by both directions together. A queue only makes its own direction late. A change
 * of offset moves the two directions oppositely, and leaves a round trip alone.
 */
export class PathMonitor {
  readonly detectors = perDirection(() => new ChangeDetector());
  /** The kind of packet that measures the way back. */
  back: Direction;
  /**
   * Set when both directions have been late for so long that their slower delays are learned as the path's own. It is
   * the variance that the offset had gained by then, which those delays cannot take away.
   */
  slowerPathVariance: number | undefined;
  slowerPathPackets = 0;
  /** How many Syncs have come while something did not fit, and how many of them while packets were early. */
  suspiciousSyncs = 0;
  earlySyncs = 0;
  syncsSinceReturn = 0;

  constructor(back: Direction) {
    this.back = back;
  }

  get directions(): readonly [Direction, Direction] {
    return ['down', this.back];
  }

  get isCoasting(): boolean {
    return this.isCongested('down') && (this.back === 'roundTrip' || this.isCongested('up'));
  }

  /** The packets have moved as only a change of offset moves them. */
  get suggestsClock(): boolean {
    const { down, [this.back]: back } = this.detectors;
    if (this.back === 'up') return areMirrored(down, back) || areMirrored(back, down);
    const fits = !back.isLate && !back.seemsEarly && Math.max(back.rank, back.previousRank) < FITTING_RANK;
    return fits && back.heardSeconds > (down.changedSinceSeconds ?? Number.POSITIVE_INFINITY);
  }

  /** Queues cannot account for what has stopped fitting. */
  get mayBeClock(): boolean {
    return this.detectors.down.seemsEarly || this.detectors[this.back].seemsEarly || this.suggestsClock;
  }

  /** Something has stopped fitting, and it is not just a queue in one direction. */
  get isSuspicious(): boolean {
    const { down, [this.back]: back } = this.detectors;
    const isEitherLate = (down.isLate && isUnusual(back)) || (back.isLate && isUnusual(down));
    return this.mayBeClock || (isEitherLate && this.slowerPathVariance === undefined);
  }

  get isEarly(): boolean {
    return this.detectors.down.isEarly || this.detectors[this.back].isEarly;
  }

  /** One direction has not been heard since the other changed, so nothing tells a new floor from a jump of time. */
  get isUnchecked(): boolean {
    const { down, [this.back]: back } = this.detectors;
    return Math.min(down.heardSeconds, back.heardSeconds) < this.changedSinceSeconds;
  }

  /** When the latest direction to stop fitting did so. */
  get changedSinceSeconds(): number {
    return Math.max(
      ...this.directions.map((one) => this.detectors[one].changedSinceSeconds ?? Number.NEGATIVE_INFINITY),
    );
  }

  add(packet: Packet, residual: Residual, distribution: DelayDistribution): void {
    this.detectors[packet.direction].add(packet.atSeconds, residual, distribution);
    if (isReturn(packet)) this.back = packet.direction;
    if (!(this.detectors.down.isLate && this.detectors[this.back].isLate)) this.slowerPathVariance = undefined;
    this.slowerPathPackets = this.slowerPathVariance === undefined ? 0 : this.slowerPathPackets + 1;
    const syncs = isReturn(packet) ? 0 : 1;
    const { isSuspicious } = this;
    this.syncsSinceReturn = syncs * (this.syncsSinceReturn + 1);
    this.suspiciousSyncs = isSuspicious ? this.suspiciousSyncs + syncs : 0;
    this.earlySyncs = isSuspicious ? this.earlySyncs + syncs * Number(this.isEarly) : 0;
  }

  causeFor(direction: Direction): Cause {
    if (this.suggestsClock) return 'clock';
    return this.detectors[direction].isLate && !this.mayBeClock ? 'path' : 'unknown';
  }

  /** Whether this direction's packets must be left out, so that they cannot move the clock. */
  isCongested(direction: Direction): boolean {
    const own = this.detectors[direction];
    if (!own.isLate || (direction !== 'roundTrip' && this.suggestsClock)) return false;
    const other = this.detectors[direction === 'down' ? this.back : 'down'];
    if (!other.isLate) return true;
    // When both have moved to slower modes that are known, those modes keep the time.
    return this.slowerPathVariance === undefined && (own.isFarLate || other.isFarLate);
  }
}

/** A queue that fills just as the other direction speeds up a little is far later than that one is early. */
function areMirrored(early: ChangeDetector, late: ChangeDetector): boolean {
  return (
    early.seemsEarly &&
    late.isLate &&
    late.shiftSeconds < MIRROR_RATIO * (Math.abs(early.shiftSeconds) + early.jitterSeconds + late.jitterSeconds)
  );
}

function isUnusual({ isLate, rank, previousRank }: ChangeDetector): boolean {
  return isLate || Math.max(rank, previousRank) < LOW_RANK || Math.min(rank, previousRank) > HIGH_RANK;
}
