import type { Estimate, LearnedNoise, Measurement, PathDelays, Servo, ServoStart, Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';
import { assess } from './assessment.ts';
import { Epoch } from './epoch.ts';
import { Ledger } from './ledger.ts';
import { describeOneWay } from './noise/path-noise.ts';
import { OFFSET_SIGN, type Packet } from './packet.ts';
import { SkewPrior } from './skew-prior.ts';
import { coastingOn, steeringFor } from './steering.ts';

/** Three centuries: anything longer is not a time. */
const LONGEST_TRANSIT_SECONDS = 1e10;

/** The default servo: Kalman filters over offset and skew observations, which learn the path's noise as they go. */
export class KalmanServo implements Servo {
  private readonly maxFrequency: SecondsPerSecond;
  private readonly ledger: Ledger;
  private skewPrior: SkewPrior;
  private epoch: Epoch;
  private coastingSkew: SecondsPerSecond;
  private heardSeconds = Number.NEGATIVE_INFINITY;
  private upstreamSeconds = 0;
  /** The host asks about one moment several times. */
  private cached: { readonly atSeconds: number; readonly estimate: Estimate } | undefined;

  constructor({ frequency, maxFrequency, savedSkew }: ServoStart) {
    this.maxFrequency = maxFrequency;
    this.ledger = new Ledger(frequency);
    this.skewPrior = new SkewPrior(savedSkew);
    this.epoch = new Epoch(this.skewPrior);
    this.coastingSkew = savedSkew ?? -frequency;
  }

  observe({ direction, atSeconds, transitSeconds }: Measurement): void {
    if (!(Number.isFinite(atSeconds) && Math.abs(transitSeconds) < LONGEST_TRANSIT_SECONDS)) return;
    this.cached = undefined;
    if (direction !== 'roundTrip') this.heardSeconds = Math.max(this.heardSeconds, atSeconds);
    const startAgainFrom = this.epoch.observe({
      direction,
      atSeconds,
      slipSeconds: this.ledger.moment(atSeconds).slipSeconds,
      transitSeconds: transitSeconds - OFFSET_SIGN[direction] * this.ledger.phaseSeconds(atSeconds),
      upstreamSeconds: this.upstreamSeconds,
    });
    if (startAgainFrom) this.startEpoch(startAgainFrom);
  }

  estimate(atSeconds: number): Estimate | undefined {
    if (this.cached?.atSeconds === atSeconds) return this.cached.estimate;
    const { tracker, isConfirmed } = this.epoch;
    if (!tracker) return undefined;
    const estimate = assess(tracker, {
      moment: this.ledger.moment(atSeconds),
      correctionSeconds: this.ledger.phaseSeconds(atSeconds),
      silenceSeconds: Math.max(0, atSeconds - this.heardSeconds),
      upstreamSeconds: this.upstreamSeconds,
      isConfirmed,
    });
    this.cached = { atSeconds, estimate };
    return estimate;
  }

  steer(atSeconds: number): Steering {
    const estimate = this.estimate(atSeconds);
    if (estimate?.confirmed) this.coastingSkew = estimate.skew;
    const steering = estimate?.confirmed ? steeringFor(estimate) : coastingOn(this.coastingSkew);
    return { ...steering, frequency: clamp(steering.frequency, -this.maxFrequency, this.maxFrequency) };
  }

  frequencyApplied(atSeconds: number, frequency: SecondsPerSecond): void {
    this.cached = undefined;
    this.ledger.setFrequency(atSeconds, frequency);
  }

  stepApplied(_atSeconds: number, stepSeconds: number): void {
    this.cached = undefined;
    this.ledger.step(stepSeconds);
  }

  restart(): void {
    this.startEpoch([]);
  }

  setUpstreamUncertainty(seconds: number): void {
    this.upstreamSeconds = Number.isFinite(seconds) ? seconds : 0;
  }

  noise(): LearnedNoise | undefined {
    const { tracker } = this.epoch;
    if (!tracker || tracker.learner.isGuessing) return undefined;
    const { down, up } = tracker.learner.laws;
    const { skew, drift } = tracker.bank.wander();
    return { down: describeOneWay(down), up: describeOneWay(up), wander: skew, rateWander: drift };
  }

  delays(): PathDelays | undefined {
    return this.epoch.tracker?.delays();
  }

  private startEpoch(packets: readonly Packet[]): void {
    const last = this.estimate(this.heardSeconds);
    if (last && this.epoch.isConfirmed) this.skewPrior = new SkewPrior(last.skew, 2 * last.skewUncertainty);
    this.epoch = new Epoch(this.skewPrior, packets);
    this.cached = undefined;
  }
}
