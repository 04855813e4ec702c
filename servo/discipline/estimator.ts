import type { Estimate, Servo } from '../servo.ts';
import { toNs, toSeconds } from '../units.ts';
import { CoarseOffset, isFine } from './coarse-offset.ts';
import { Forecast } from './forecast.ts';
import { RecentSyncs } from './recent-syncs.ts';
import { Traffic } from './traffic.ts';
import type { Accuracy, ClockEstimate, NoiseReport, Sample } from './types.ts';

/** A confirmed estimate of this hop, with the whole offset. */
export interface Finding extends Pick<Estimate, 'offsetSeconds' | 'skew' | 'uncertaintySeconds' | 'jitterSeconds'> {
  /** The last few Syncs, each taken alone, show this offset too. */
  readonly witnessed: boolean;
  /** The offset is too large for the servo, which knows only a part of it. */
  readonly beyondServo: boolean;
}

/** Everything that is known of the clock's error: the servo's belief, and what the servo is not told. */
export class Estimator {
  servo: Servo;
  upstream: Accuracy | undefined;
  private coarse = new CoarseOffset();
  private readonly syncs = new RecentSyncs();
  private traffic = new Traffic();
  private forecast: Forecast | undefined;

  constructor(servo: Servo) {
    this.servo = servo;
  }

  /** The sample is used only if the answer is `usual`. */
  observe(sample: Sample, atSeconds: number): 'usual' | 'outlier' | 'moved' {
    const verdict = this.coarse.admit(sample);
    if (verdict !== 'usual') return verdict;
    this.traffic.add(sample.direction, atSeconds);
    const transitSeconds = this.coarse.fineTransitSeconds(sample);
    if (sample.direction === 'down') {
      this.syncs.add(transitSeconds);
      if (this.syncs.inDoubt) this.syncs.check(transitSeconds, this.servo.estimate(atSeconds));
    }
    this.servo.observe({ direction: sample.direction, atSeconds, transitSeconds });
    return verdict;
  }

  /** Undefined unless the estimate is safe to act on. */
  finding(nowSeconds: number): Finding | undefined {
    const estimate = this.servo.estimate(nowSeconds);
    if (!estimate?.confirmed || this.syncs.inDoubt || !Number.isFinite(estimate.offsetSeconds)) return undefined;
    this.forecast = undefined;
    const coarseSeconds = toSeconds(this.coarse.ns);
    const offsetSeconds = coarseSeconds + estimate.offsetSeconds;
    const witnessed = this.syncs.allShow(estimate, coarseSeconds);
    if (coarseSeconds !== 0 && isFine(toNs(offsetSeconds))) this.shift(nowSeconds, 0n, this.coarse.ns);
    const { skew, uncertaintySeconds, jitterSeconds } = estimate;
    return { offsetSeconds, skew, uncertaintySeconds, jitterSeconds, witnessed, beyondServo: this.coarse.ns !== 0n };
  }

  estimate(atSeconds: number): ClockEstimate | undefined {
    if (this.forecast) return this.forecast.at(atSeconds);
    const own = this.servo.estimate(atSeconds);
    if (!own || !Number.isFinite(own.offsetSeconds)) return undefined;
    const offsetSeconds = toSeconds(this.coarse.ns) + own.offsetSeconds;
    return {
      offsetSeconds,
      offsetNs: this.coarse.ns + toNs(own.offsetSeconds),
      uncertaintySeconds: Math.hypot(own.uncertaintySeconds, this.upstream?.uncertaintySeconds ?? 0),
      hopUncertaintySeconds: own.uncertaintySeconds,
      errorBoundSeconds: Math.abs(offsetSeconds) + own.errorBoundSeconds + (this.upstream?.errorBoundSeconds ?? 0),
      skew: own.skew,
      skewUncertainty: own.skewUncertainty,
      pathDelaySeconds: own.pathDelaySeconds,
      jitterSeconds: own.jitterSeconds,
    };
  }

  noise(nowSeconds: number, syncIntervalSeconds: number): NoiseReport | undefined {
    const learned = this.servo.noise?.();
    const skew = this.servo.estimate(nowSeconds)?.skew;
    const { syncs, delays, usesPeerDelay } = this.traffic;
    const [syncsPerSecond, delaysPerSecond] = [1 / syncs.meanGapSeconds, 1 / delays.meanGapSeconds];
    if (!learned || skew === undefined || !Number.isFinite(syncsPerSecond + delaysPerSecond)) return undefined;
    return { version: 1, ...learned, skew, syncIntervalSeconds, syncsPerSecond, delaysPerSecond, usesPeerDelay };
  }

  /** Nothing is confirmed until a few new Syncs agree with the servo. */
  doubt(): void {
    this.syncs.doubt();
  }

  /** Goes on reporting what is believed now, with growing errors, until something new is confirmed. */
  freeze(nowSeconds: number): void {
    this.forecast ??= new Forecast(nowSeconds, (atSeconds) => this.estimate(atSeconds));
  }

  restart(): void {
    this.servo.restart();
    this.coarse = new CoarseOffset();
    this.traffic = new Traffic();
    this.syncs.clear();
  }

  /** Takes the offset as gone, and returns the step that makes it so. */
  takeStep(nowSeconds: number): bigint {
    const fineNs = -toNs(this.servo.estimate(nowSeconds)?.offsetSeconds ?? 0);
    const stepNs = fineNs - this.coarse.ns;
    this.shift(nowSeconds, stepNs, fineNs);
    return stepNs;
  }

  clockMoved(nowSeconds: number, deltaNs: bigint): void {
    this.forecast?.clockMoved(deltaNs);
    this.shift(nowSeconds, deltaNs, isFine(deltaNs) ? deltaNs : 0n);
  }

  private shift(nowSeconds: number, deltaNs: bigint, fineNs: bigint): void {
    this.servo.stepApplied(nowSeconds, toSeconds(fineNs));
    this.coarse.shift(deltaNs, fineNs);
    this.syncs.clear();
  }
}
