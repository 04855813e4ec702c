import type { CorrectionHistory } from '../correction-history.ts';
import { type Moment, OFFSET_SIGN, type Packet } from '../packet.ts';
import type { LearnedNoise, PathDelays, Servo, Steering } from '../servo.ts';
import { toSeconds } from '../units.ts';
import type { Estimator, HopEstimate } from './estimator.ts';
import { isFine, type Origin } from './origin.ts';

/** Lets a `Servo`, which sees the corrected clock and steers it too, stand in for a source's estimator. */
export class ServoEstimator implements Estimator {
  private readonly servo: Servo;
  private readonly history: CorrectionHistory;
  private readonly origin: Origin;
  /** The origin as far as the servo has been told of it. */
  private shownSeconds: number;

  constructor(servo: Servo, history: CorrectionHistory, origin: Origin) {
    this.servo = servo;
    this.history = history;
    this.origin = origin;
    this.shownSeconds = isFine(toSeconds(origin.ns)) ? toSeconds(origin.ns) : 0;
  }

  observe({ direction, atSeconds, transitSeconds, upstreamSeconds }: Packet): void {
    const correctionSeconds = OFFSET_SIGN[direction] * this.correctionSeconds(atSeconds);
    this.servo.setUpstreamUncertainty?.(upstreamSeconds);
    this.servo.observe({ direction, atSeconds, transitSeconds: transitSeconds + correctionSeconds });
  }

  estimate({ atSeconds }: Moment): HopEstimate | undefined {
    const correctionSeconds = this.correctionSeconds(atSeconds);
    const estimate = this.servo.estimate(atSeconds);
    return estimate && { ...estimate, offsetSeconds: estimate.offsetSeconds - correctionSeconds };
  }

  steer(atSeconds: number): Steering {
    this.correctionSeconds(atSeconds);
    return this.servo.steer(atSeconds);
  }

  restart(): void {
    this.servo.restart();
  }

  noise(): LearnedNoise | undefined {
    return this.servo.noise?.();
  }

  delays(): PathDelays | undefined {
    return this.servo.delays?.();
  }

  /** Tells the servo of any step, unless that leaves an offset too large for its doubles. */
  private correctionSeconds(atSeconds: number): number {
    const originSeconds = toSeconds(this.origin.ns);
    const phaseSeconds = this.history.phaseSeconds(atSeconds);
    if (originSeconds !== this.shownSeconds && (isFine(originSeconds) || isFine(originSeconds + phaseSeconds))) {
      this.servo.stepApplied(atSeconds, originSeconds - this.shownSeconds);
      this.shownSeconds = originSeconds;
    }
    return this.shownSeconds + phaseSeconds;
  }
}
