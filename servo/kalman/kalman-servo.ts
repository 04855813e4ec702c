import { Pace } from '../pace.ts';
import type { Estimate, LearnedNoise, Measurement, PathDelays, Servo, ServoStart, Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';
import { assess } from './assessment.ts';
import { CorrectionHistory } from './correction-history.ts';
import { describeDelays, describeNoise } from './description.ts';
import { OFFSET_SIGN, type Packet } from './packet.ts';
import { Acquisition } from './start-up/acquisition.ts';
import { SkewPrior } from './start-up/skew-prior.ts';
import { coastingOn, steeringFor } from './steering.ts';

/** Three centuries: anything longer is not a time. */
const LONGEST_TRANSIT_SECONDS = 1e10;

/** The default servo: Kalman filters over offset and skew observations, which learn the path's noise as they go. */
export class KalmanServo implements Servo {
  private readonly maxFrequency: SecondsPerSecond;
  private readonly corrections: CorrectionHistory;
  private skewPrior: SkewPrior;
  private acquisition: Acquisition;
  private coastingSkew: SecondsPerSecond;
  private heardSeconds = Number.NEGATIVE_INFINITY;
  private upstreamSeconds = 0;
  private readonly paces = { syncs: new Pace(), returns: new Pace() };
  /** The host asks about one moment several times. */
  private cached: { readonly atSeconds: number; readonly estimate: Estimate } | undefined;

  constructor({ frequency, maxFrequency, savedSkew }: ServoStart) {
    this.maxFrequency = maxFrequency;
    this.corrections = new CorrectionHistory(frequency);
    this.skewPrior = new SkewPrior(savedSkew);
    this.acquisition = new Acquisition(this.skewPrior);
    this.coastingSkew = savedSkew ?? -frequency;
  }

  observe({ direction, atSeconds, transitSeconds }: Measurement): void {
    if (!(Number.isFinite(atSeconds) && Math.abs(transitSeconds) < LONGEST_TRANSIT_SECONDS)) return;
    this.cached = undefined;
    this.paces[direction === 'down' ? 'syncs' : 'returns'].add(atSeconds);
    if (direction !== 'roundTrip') this.heardSeconds = Math.max(this.heardSeconds, atSeconds);
    const startAgainFrom = this.acquisition.observe({
      direction,
      atSeconds,
      slipSeconds: this.corrections.moment(atSeconds).slipSeconds,
      transitSeconds: transitSeconds - OFFSET_SIGN[direction] * this.corrections.phaseSeconds(atSeconds),
      upstreamSeconds: this.upstreamSeconds,
    });
    if (startAgainFrom) this.startAgain(startAgainFrom);
  }

  estimate(atSeconds: number): Estimate | undefined {
    if (this.cached?.atSeconds === atSeconds) return this.cached.estimate;
    const { tracker, anchor, isConfirmed } = this.acquisition;
    if (!(tracker && anchor)) return undefined;
    const estimate = assess(tracker, {
      anchor,
      moment: this.corrections.moment(atSeconds),
      correctionSeconds: this.corrections.phaseSeconds(atSeconds),
      silenceSeconds: Math.max(0, atSeconds - this.heardSeconds),
      upstreamSeconds: this.upstreamSeconds,
      returnGapSeconds: this.paces.returns.meanGapSeconds,
      isConfirmed,
    });
    this.cached = { atSeconds, estimate };
    return estimate;
  }

  steer(atSeconds: number): Steering {
    const estimate = this.estimate(atSeconds);
    if (estimate?.confirmed) this.coastingSkew = estimate.skew;
    const steering = estimate?.confirmed
      ? steeringFor(estimate, this.paces.syncs.meanGapSeconds)
      : coastingOn(this.coastingSkew);
    return { ...steering, frequency: clamp(steering.frequency, -this.maxFrequency, this.maxFrequency) };
  }

  frequencyApplied(atSeconds: number, frequency: SecondsPerSecond): void {
    this.cached = undefined;
    this.corrections.setFrequency(atSeconds, frequency);
  }

  stepApplied(_atSeconds: number, stepSeconds: number): void {
    this.cached = undefined;
    this.corrections.step(stepSeconds);
  }

  restart(): void {
    this.startAgain([]);
  }

  setUpstreamUncertainty(seconds: number): void {
    this.upstreamSeconds = Number.isFinite(seconds) ? seconds : 0;
  }

  noise(): LearnedNoise | undefined {
    const { tracker } = this.acquisition;
    return tracker && !tracker.path.isGuess ? describeNoise(tracker) : undefined;
  }

  delays(): PathDelays | undefined {
    const { tracker, anchor } = this.acquisition;
    return tracker && anchor && describeDelays(tracker, anchor);
  }

  private startAgain(packets: readonly Packet[]): void {
    const last = this.estimate(this.heardSeconds);
    if (last && this.acquisition.isConfirmed) this.skewPrior = new SkewPrior(last.skew, 2 * last.skewUncertainty);
    this.acquisition = new Acquisition(this.skewPrior, packets);
    this.cached = undefined;
  }
}
