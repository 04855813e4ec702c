import { perDirection, type Residual } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { TUNING } from '../tuning.ts';
import { LEAST_RESIDUALS, learnPath, type PathModel } from './path-model.ts';
import { ResidualLog } from './residual-log.ts';

/** Each step of a fit takes a few tenths of a millisecond. */
const STEPS_PER_PACKET = 4;

/** Where the floor wanders, a fast mode of more packets than this is kept, since it will be back. */
const MOST_STRAY_PACKETS = 64;

/** Logs the residuals, and fits their distributions now and then. A fit is spread over several packets. */
export class PathLearner {
  readonly logs = perDirection(() => new ResidualLog());
  private readonly added = perDirection(() => 0);
  private readonly fitted = perDirection(() => 0);
  private fittedSeconds = Number.NEGATIVE_INFINITY;
  private sweptSeconds = Number.NEGATIVE_INFINITY;
  private fit: Generator<void, PathModel> | undefined;

  add(direction: Direction, atSeconds: number, residual: Residual): void {
    this.logs[direction].add(atSeconds, residual);
    this.added[direction]++;
  }

  /** Does nothing if that would leave too little to fit. */
  forgetSince(direction: Direction, atSeconds: number): void {
    const log = this.logs[direction];
    const count = log.countBefore(atSeconds);
    if (count < LEAST_RESIDUALS) return;
    this.added[direction] -= log.count - count;
    log.keepFirst(count);
  }

  isDue(path: PathModel, back: Direction, atSeconds: number, isWandering: boolean): boolean {
    if (this.fit) return false;
    const isDue =
      this.hasGrown(path, 'down', atSeconds) ||
      this.hasGrown(path, back, atSeconds) ||
      this.sweep(path, atSeconds, isWandering);
    return isDue && this.logs.down.count >= LEAST_RESIDUALS;
  }

  /** The fit takes only the residuals before `untilSeconds`. */
  start(path: PathModel, back: Direction, atSeconds: number, untilSeconds?: number): void {
    Object.assign(this.fitted, this.added);
    this.fittedSeconds = atSeconds;
    this.fit = learnPath(this.logs, back, path, untilSeconds);
  }

  /** Returns the new model when a fit ends. */
  work(): PathModel | undefined {
    for (let step = 0; this.fit && step < STEPS_PER_PACKET; step++) {
      const { done, value } = this.fit.next();
      if (!done) continue;
      this.fit = undefined;
      return value;
    }
    return undefined;
  }

  private hasGrown(path: PathModel, direction: Direction, atSeconds: number): boolean {
    const grown = this.added[direction] - this.fitted[direction];
    if (grown <= 0 || this.logs[direction].count < LEAST_RESIDUALS) return false;
    return (
      grown > TUNING.refitGrowth * this.fitted[direction] ||
      atSeconds - this.fittedSeconds > TUNING.refitSeconds ||
      (path.distributions[direction].staleness > TUNING.staleEvidence &&
        atSeconds - this.fittedSeconds > TUNING.characterSeconds)
    );
  }

  /** Returns whether a floor has gone stale. */
  private sweep({ distributions, back, isGuess }: PathModel, atSeconds: number, isWandering: boolean): boolean {
    if (isGuess || atSeconds - this.sweptSeconds < TUNING.staleFloorSeconds / 4) return false;
    this.sweptSeconds = atSeconds;
    return (['down', back] as const)
      .map((one) =>
        this.logs[one].forgetStaleFloor(
          distributions[one].mixture.jitterSeconds,
          isWandering ? MOST_STRAY_PACKETS : Number.POSITIVE_INFINITY,
        ),
      )
      .includes(true);
  }
}
