import { CausalBound, type OffsetLimits } from '../bound/causal-bound.ts';
import type { CorrectionHistory } from '../correction-history.ts';
import { lockLimitSeconds } from '../discipline/lock-tracker.ts';
import type { Accuracy, ClockEstimate, NoiseReport, Sample } from '../discipline/types.ts';
import { OFFSET_SIGN } from '../packet.ts';
import type { PathDelays, Steering } from '../servo.ts';
import { type SecondsPerSecond, toNs, toSeconds } from '../units.ts';
import type { Estimator, HopEstimate } from './estimator.ts';
import { Forecast } from './forecast.ts';
import { isFine, Origin } from './origin.ts';
import { RecentSyncs } from './recent-syncs.ts';
import { Traffic } from './traffic.ts';

/** A confirmed estimate of this hop, with the whole offset. */
export interface Finding extends HopEstimate {
  /** The last few Syncs, each taken alone, show this offset too. */
  readonly witnessed: boolean;
  /** The offset is too large for a servo, which knows only a part of it. */
  readonly beyondServo: boolean;
}

export interface SourceParts {
  readonly history: CorrectionHistory;
  readonly estimator: Estimator;
  driftAllowance(): SecondsPerSecond;
}

/** One way of measuring one master: an estimate, and limits from causality that check it. It never steers. */
export class Source {
  estimator: Estimator;
  readonly origin = new Origin();
  /** The master's own error against the grandmaster. */
  upstream: Accuracy | undefined;
  /** What this path's asymmetry adds to its offset, as far as a better path has shown. */
  asymmetrySeconds = 0;
  /** The last call of `finding` found the estimate outside its limits. */
  isRefuted = false;
  private readonly parts: SourceParts;
  private readonly syncs = new RecentSyncs();
  private bound: CausalBound;
  private traffic = new Traffic();
  private forecast: Forecast | undefined;
  private upstreamNoiseSeconds = 0;

  constructor(parts: SourceParts) {
    this.parts = parts;
    this.estimator = parts.estimator;
    this.bound = new CausalBound(parts.driftAllowance);
  }

  /** The mean time between the Syncs that really come. NaN before the second. */
  get syncGapSeconds(): number {
    return this.traffic.syncs.meanGapSeconds;
  }

  /** The sample is used only if the answer is `usual`. After `moved`, the source needs a restart. */
  observe(sample: Sample, atSeconds: number): 'usual' | 'outlier' | 'moved' {
    const verdict = this.origin.admit(sample);
    if (verdict !== 'usual') return verdict;
    const { direction, localNs, transitNs } = sample;
    const { history } = this.parts;
    const packet = {
      direction,
      atSeconds,
      slipSeconds: history.moment(atSeconds).slipSeconds,
      transitSeconds: this.origin.transitSeconds(sample) - OFFSET_SIGN[direction] * history.phaseSeconds(atSeconds),
      upstreamSeconds: this.upstreamNoiseSeconds,
    };
    this.traffic.add(direction, atSeconds);
    if (direction === 'down') this.syncs.add(toSeconds(transitNs));
    if (this.syncs.inDoubt && direction !== 'roundTrip') this.syncs.check(packet, this.estimator.estimate(packet));
    if (direction === 'up') this.bound.resolution.addTimestamp(localNs + transitNs);
    this.bound.add(packet);
    this.estimator.observe(packet);
    return verdict;
  }

  /** Undefined unless the estimate is safe to act on. */
  finding(nowSeconds: number): Finding | undefined {
    const moment = this.parts.history.moment(nowSeconds);
    const bare = this.estimator.estimate(moment);
    this.isRefuted = false;
    if (!bare || !Number.isFinite(bare.offsetSeconds) || this.syncs.inDoubt) return undefined;
    // A baseline's estimate is as noisy as one packet, and its control law needs every one of them.
    if (!this.estimator.steer) {
      // An estimator that is in doubt of a jump reports a large uncertainty, which must not excuse it.
      const uncertaintySeconds = Math.min(bare.uncertaintySeconds, 2 * bare.jitterSeconds);
      this.isRefuted = this.bound.excludes(
        moment,
        bare.offsetSeconds,
        lockLimitSeconds({ ...bare, uncertaintySeconds }),
      );
      if (this.isRefuted || this.bound.hasUncheckedMove(moment)) return undefined;
    }
    if (!bare.confirmed) return undefined;
    this.forecast = undefined;
    const { asymmetrySeconds } = this;
    const whole = {
      ...bare,
      offsetSeconds: bare.offsetSeconds + this.correctionSeconds(nowSeconds) - asymmetrySeconds,
    };
    const witnessed = this.syncs.allShow({ ...whole, pathDelaySeconds: bare.pathDelaySeconds + asymmetrySeconds });
    return { ...whole, witnessed, beyondServo: !isFine(whole.offsetSeconds) };
  }

  /** On our clock minus the master's. Undefined until both directions have been measured. */
  limits(atSeconds: number): OffsetLimits | undefined {
    const bare = this.bound.limits(this.parts.history.moment(atSeconds));
    if (!bare) return undefined;
    const correctionSeconds = this.correctionSeconds(atSeconds);
    return { leastSeconds: bare.leastSeconds + correctionSeconds, mostSeconds: bare.mostSeconds + correctionSeconds };
  }

  estimate(atSeconds: number): ClockEstimate | undefined {
    if (this.forecast) return this.forecast.at(atSeconds);
    const { history } = this.parts;
    const own = this.estimator.estimate(history.moment(atSeconds));
    const limits = this.limits(atSeconds);
    if (!(own && limits && Number.isFinite(own.offsetSeconds))) return undefined;
    const offsetSeconds = own.offsetSeconds + this.correctionSeconds(atSeconds) - this.asymmetrySeconds;
    const hopBoundSeconds = Math.max(-limits.leastSeconds, limits.mostSeconds, Math.abs(offsetSeconds));
    return {
      offsetSeconds,
      offsetNs: this.origin.ns + toNs(own.offsetSeconds + history.phaseSeconds(atSeconds) - this.asymmetrySeconds),
      uncertaintySeconds: Math.hypot(own.uncertaintySeconds, this.upstream?.uncertaintySeconds ?? 0),
      hopUncertaintySeconds: own.uncertaintySeconds,
      errorBoundSeconds: hopBoundSeconds + (this.upstream?.errorBoundSeconds ?? 0),
      skew: own.skew,
      skewUncertainty: own.skewUncertainty,
      pathDelaySeconds: own.pathDelaySeconds,
      jitterSeconds: own.jitterSeconds,
    };
  }

  /** Undefined unless the estimator is a servo with a control law of its own. */
  ownSteering(atSeconds: number): Steering | undefined {
    return this.estimator.steer?.(atSeconds);
  }

  noise(nowSeconds: number, syncIntervalSeconds: number): NoiseReport | undefined {
    const learned = this.estimator.noise();
    const skew = this.estimator.estimate(this.parts.history.moment(nowSeconds))?.skew;
    const { syncs, delays, usesPeerDelay } = this.traffic;
    const [syncsPerSecond, delaysPerSecond] = [1 / syncs.meanGapSeconds, 1 / delays.meanGapSeconds];
    if (!learned || skew === undefined || !Number.isFinite(syncsPerSecond + delaysPerSecond)) return undefined;
    return { version: 1, ...learned, skew, syncIntervalSeconds, syncsPerSecond, delaysPerSecond, usesPeerDelay };
  }

  delays(): PathDelays | undefined {
    return this.estimator.delays();
  }

  /** `isNoise` lets the estimator expect the master's time to move by as much as its uncertainty. */
  setUpstream(accuracy: Accuracy | undefined, isNoise: boolean): void {
    const seconds = accuracy?.uncertaintySeconds ?? 0;
    this.upstream = accuracy;
    this.upstreamNoiseSeconds = isNoise && Number.isFinite(seconds) ? seconds : 0;
  }

  /** Nothing is confirmed until a few new packets agree with the estimator. */
  doubt(): void {
    this.syncs.doubt();
  }

  /** Goes on reporting what `source` believes now, with growing errors, until this one is confirmed. */
  forecastFrom(source: Source, nowSeconds: number): void {
    this.forecast = source.forecast ?? new Forecast(nowSeconds, (atSeconds) => source.estimate(atSeconds));
    if (source !== this) source.forecast = undefined;
  }

  restart(): void {
    this.estimator.restart();
    this.origin.restart();
    this.bound = new CausalBound(this.parts.driftAllowance);
    this.traffic = new Traffic();
    this.syncs.clear();
    this.isRefuted = false;
  }

  /** No later sample holds a timestamp from before the step. */
  clockStepped(deltaNs: bigint): void {
    this.origin.ns += deltaNs;
    this.forecast?.clockMoved(deltaNs);
    this.syncs.clear();
  }

  /** What separates the clock's offset from the bare oscillator's. */
  private correctionSeconds(atSeconds: number): number {
    return toSeconds(this.origin.ns) + this.parts.history.phaseSeconds(atSeconds);
  }
}
