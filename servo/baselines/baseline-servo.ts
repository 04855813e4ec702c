import { median } from '../median.ts';
import type { Estimate, Measurement, Servo, ServoStart, Steering } from '../servo.ts';
import type { SecondsPerSecond } from '../units.ts';
import { type Belief, type Law, type Line, offsetAt, type Point } from './law.ts';
import { Path } from './path.ts';

const STARTING_DELAYS = 3;
const BOUND_DEVIATIONS = 5;
/** The frequency drift that the error bound allows for, per second: that of a crystal whose temperature is changing. */
const WORST_SKEW_RATE = 1e-8;

/** What `none`, `pi` and `kalman-basic` share: the path delay, a first fit, and the sum of applied corrections. */
export class BaselineServo implements Servo {
  private readonly law: Law;
  /** The sum of all corrections so far; its `skew` is the frequency in force. */
  private correction: Line;
  private skew: SecondsPerSecond;
  private path = new Path();
  private firstSyncs: Point[] = [];
  private belief: Belief | undefined;

  constructor(start: ServoStart, law: Law) {
    this.law = law;
    this.correction = { atSeconds: Number.NaN, offsetSeconds: 0, skew: start.frequency };
    this.skew = start.savedSkew ?? -start.frequency;
  }

  observe({ direction, atSeconds, transitSeconds }: Measurement): void {
    if (direction === 'roundTrip') {
      this.path.addRoundTrip(transitSeconds);
    } else if (direction === 'up') {
      this.path.addRequest({ atSeconds, offsetSeconds: -transitSeconds - this.correctedBy(atSeconds) }, this.skew);
    } else {
      this.observeSync({ atSeconds, offsetSeconds: transitSeconds - this.correctedBy(atSeconds) });
    }
  }

  estimate(atSeconds: number): Estimate | undefined {
    const { belief, path } = this;
    if (!belief) return undefined;
    const ageSeconds = atSeconds - belief.atSeconds;
    const uncertaintySeconds = Math.hypot(belief.uncertaintySeconds, belief.skewUncertainty * ageSeconds);
    return {
      offsetSeconds: offsetAt(belief, atSeconds) + this.correctedBy(atSeconds),
      uncertaintySeconds,
      errorBoundSeconds:
        Math.abs(path.delaySeconds) + BOUND_DEVIATIONS * uncertaintySeconds + (WORST_SKEW_RATE * ageSeconds ** 2) / 2,
      skew: belief.skew,
      skewUncertainty: belief.skewUncertainty,
      pathDelaySeconds: path.delaySeconds,
      jitterSeconds: Math.SQRT2 * path.noiseSeconds,
      confirmed: true,
    };
  }

  steer(atSeconds: number): Steering {
    const { belief } = this;
    if (!belief) return { frequency: -this.skew, holdSeconds: Number.POSITIVE_INFINITY };
    return this.law.steer({
      offsetSeconds: offsetAt(belief, atSeconds) + this.correctedBy(atSeconds),
      skew: belief.skew,
      ageSeconds: atSeconds - belief.atSeconds,
      intervalSeconds: this.path.intervalSeconds,
    });
  }

  frequencyApplied(atSeconds: number, frequency: SecondsPerSecond): void {
    this.correction = { atSeconds, offsetSeconds: this.correctedBy(atSeconds), skew: frequency };
  }

  stepApplied(atSeconds: number, stepSeconds: number): void {
    this.correction = {
      atSeconds,
      offsetSeconds: this.correctedBy(atSeconds) + stepSeconds,
      skew: this.correction.skew,
    };
  }

  restart(): void {
    this.path = new Path();
    this.firstSyncs = [];
    this.belief = undefined;
  }

  private correctedBy(atSeconds: number): number {
    if (Number.isNaN(this.correction.atSeconds)) this.correction = { ...this.correction, atSeconds };
    return offsetAt(this.correction, atSeconds);
  }

  private observeSync(sync: Point): void {
    if (!this.path.addSync(sync)) return;
    this.belief = this.belief ? this.law.update(this.belief, this.path.observation(sync)) : this.start(sync);
    this.skew = this.belief?.skew ?? this.skew;
  }

  /** Fits the first line with the Theil-Sen estimator, so that one bad packet cannot cause the first step. */
  private start(sync: Point): Belief | undefined {
    const { firstSyncs: syncs, path, law } = this;
    if (syncs.push(sync) > law.startingSyncs) syncs.shift();
    if (syncs.length < law.startingSyncs || path.delayCount < STARTING_DELAYS) return undefined;
    const slopes = syncs.flatMap((a, index) =>
      syncs.slice(0, index).map((b) => (a.offsetSeconds - b.offsetSeconds) / (a.atSeconds - b.atSeconds)),
    );
    const skew = median(slopes);
    const belief = {
      atSeconds: sync.atSeconds,
      offsetSeconds: median(syncs.map((point) => offsetAt({ ...point, skew }, sync.atSeconds))) - path.delaySeconds,
      skew,
      uncertaintySeconds: path.noiseSeconds,
      skewUncertainty: path.noiseSeconds / path.intervalSeconds,
    };
    law.start(belief);
    return belief;
  }
}
