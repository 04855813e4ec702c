import { CROSSINGS, isReturn, type Packet, perDirection, type Residual } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import type { PathModel } from '../delay/path-model.ts';
import { TUNING } from '../tuning.ts';
import { ChangeDetector } from './detector.ts';

/**
 * Tells the network from the clock by both directions together. A queue only makes its own direction late. A change
 * of offset moves the two directions oppositely, and leaves a round trip alone.
 */
export class PathMonitor {
  readonly detectors = perDirection(() => new ChangeDetector());
  /** The kind of packet that measures the way back. */
  back: Direction = 'up';
  /** The directions that have stopped fitting. */
  changed: readonly Direction[] = [];
  /** The packets have moved as only a change of offset moves them. */
  suggestsClock = false;
  /** By the estimate, packets arrive before they are sent. */
  isImpossible = false;
  /** Where routes keep changing, two changes that mirror each other by chance are likelier than a jump of time. */
  mayBeClock = true;
  /** What has been taken for a new route while the other direction was queued. It may have been a step of time. */
  unwitnessedSeconds = 0;
  /** How far one direction alone has moved, if it scatters as before. */
  detourSeconds = 0;
  /** Since when one direction or the other has not fitted, but for short breaks. */
  troubledSinceSeconds = 0;
  troubledSeconds = Number.NEGATIVE_INFINITY;
  /** The direction that has long been in a queue, and until when that is remembered. */
  private queue: { readonly direction: Direction; readonly untilSeconds: number } | undefined;
  private delaySeconds = 0;

  get directions(): readonly [Direction, Direction] {
    return ['down', this.back];
  }

  /** When the latest direction to stop fitting did so. */
  get sinceSeconds(): number {
    const { down, [this.back]: back } = this.detectors;
    const changedSeconds = Math.max(down.sinceSeconds, back.sinceSeconds);
    return this.changed.length > 0 ? changedSeconds : Math.max(down.narrowSinceSeconds, back.narrowSinceSeconds);
  }

  get isFar(): boolean {
    return this.detectors.down.isFar || this.detectors[this.back].isFar;
  }

  get isNarrow(): boolean {
    return this.detectors.down.isNarrow || this.detectors[this.back].isNarrow;
  }

  /** No direction that still fits keeps the time. A round trip never does. */
  get isUnguided(): boolean {
    return this.detectors.down.state !== 'usual' && (this.back === 'roundTrip' || this.detectors.up.state !== 'usual');
  }

  /** One direction has stopped fitting, but keeps to delays that are known. */
  get isUneven(): boolean {
    return this.changed.length === 1 && !this.detectors[this.changed[0] as Direction].isFar;
  }

  /** When neither direction fits, the one that a queue would keep from bearing a jump out. */
  get queuedDirection(): Direction | undefined {
    if (this.back !== 'up' || !this.isUnguided) return undefined;
    if (this.queue) return this.queue.direction;
    const { down, up } = this.detectors;
    const scattered = this.changed.filter((direction) => this.isScattered(direction));
    const queued = (scattered.length === 1 && scattered[0]) || (down.sinceSeconds < up.sinceSeconds ? 'down' : 'up');
    return this.detectors[queued].state === 'late' && this.detectors[queued].isFar ? queued : undefined;
  }

  /** `delaySeconds` is the path's floor, and `isRestless` says that its routes keep changing. */
  add(packet: Packet, residual: Residual, path: PathModel, delaySeconds: number, isRestless: boolean): void {
    const { direction, atSeconds } = packet;
    if (isReturn(packet)) this.back = direction;
    if (path.isGuess) return;
    this.detectors[direction].add(atSeconds, residual, path.distributions[direction]);
    this.delaySeconds = Math.abs(delaySeconds);
    this.changed = this.directions.filter((one) => this.detectors[one].state !== 'usual');
    if (atSeconds - this.troubledSeconds > TUNING.characterSeconds / 2) {
      this.troubledSinceSeconds = atSeconds;
      this.unwitnessedSeconds = 0;
    }
    if (this.changed.length > 0) this.troubledSeconds = atSeconds;
    else this.detourSeconds = 0;
    this.watchQueue(direction, atSeconds);
    this.isImpossible = this.changed.some((one) => {
      const { isFar, shiftSeconds, usualJitterSeconds } = this.detectors[one];
      const marginSeconds = TUNING.otherKindRatio * (usualJitterSeconds + Math.sqrt(residual.variance));
      return isFar && -shiftSeconds > CROSSINGS[one] * this.delaySeconds + marginSeconds;
    });
    this.mayBeClock = this.isImpossible || !isRestless;
    this.suggestsClock = this.mayBeClock && this.isUnguided && this.hasUsualRoundTrip();
  }

  opposite(direction: Direction): Direction {
    return direction === 'down' ? this.back : 'down';
  }

  /** A jump has been followed, so these directions fit again. */
  reset(directions: readonly Direction[]): void {
    for (const direction of directions) this.detectors[direction] = new ChangeDetector();
    this.changed = this.changed.filter((direction) => !directions.includes(direction));
    this.suggestsClock = this.isImpossible = false;
    this.detourSeconds = 0;
  }

  /** Whether this direction's packets must be left out, so that they cannot move the clock. */
  isWithheld(direction: Direction): boolean {
    const { state, isFar } = this.detectors[direction];
    return !this.suggestsClock && (isFar || (state === 'late' && !this.isUnguided));
  }

  /** Whether the latest packets of this direction are late, and scatter far more than the learned ones. */
  isScattered(direction: Direction): boolean {
    const { state, jitterSeconds, usualJitterSeconds } = this.detectors[direction];
    return state === 'late' && jitterSeconds > TUNING.otherKindRatio * usualJitterSeconds;
  }

  /**
   * A late direction that scatters as before may instead have been too fast until now. It cannot have been so by more
   * than the round trip, since no delay is below zero.
   */
  isQueue(direction: Direction): boolean {
    const mostSeconds = 2 * this.delaySeconds + 4 * Math.abs(this.unwitnessedSeconds);
    return this.detectors[direction].shiftSeconds > mostSeconds || this.isScattered(direction);
  }

  /** What is no queue has gone on for so long, and its latest form for long enough, to be the path's new state. */
  hasLasted(atSeconds: number): boolean {
    return (
      atSeconds - this.troubledSinceSeconds > TUNING.lastingSeconds &&
      atSeconds - this.sinceSeconds > TUNING.characterSeconds &&
      !this.changed.some((direction) => this.isQueue(direction))
    );
  }

  /** When the estimate runs away, a queued direction can look early, so a queue is remembered for a while. */
  private watchQueue(direction: Direction, atSeconds: number): void {
    const { isFar, sinceSeconds } = this.detectors[direction];
    if (this.queue && atSeconds > this.queue.untilSeconds) this.queue = undefined;
    const isAlone = this.changed.length === 1 || this.queue?.direction === direction;
    if (isAlone && isFar && atSeconds - sinceSeconds > TUNING.characterSeconds && this.isScattered(direction)) {
      this.queue = { direction, untilSeconds: atSeconds + TUNING.characterSeconds };
    }
  }

  private hasUsualRoundTrip(): boolean {
    const { down, [this.back]: back } = this.detectors;
    if (this.back === 'roundTrip') {
      const isUsual =
        back.lastShiftSeconds < TUNING.otherKindRatio * back.usualJitterSeconds + Math.abs(down.shiftSeconds) / 4;
      return back.state === 'usual' && back.heardSeconds > down.sinceSeconds && isUsual;
    }
    if (down.state === back.state || this.queue) return false;
    const [early, late] = down.state === 'early' ? [down, back] : [back, down];
    const isScattered = late.jitterSeconds > TUNING.otherKindRatio * (early.jitterSeconds + late.usualJitterSeconds);
    if (isScattered || late.sinceSeconds < early.sinceSeconds - TUNING.characterSeconds) return false;
    // A queue that fills just as the other direction speeds up a little is far later than that one is early.
    return (
      late.shiftSeconds <
      TUNING.otherKindRatio * (Math.abs(early.shiftSeconds) + down.usualJitterSeconds + back.usualJitterSeconds)
    );
  }
}
