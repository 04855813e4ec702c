import { Pace } from '../pace.ts';
import type { Moment, Packet } from '../packet.ts';
import type { LearnedNoise, PathDelays } from '../servo.ts';
import type { Estimator, HopEstimate } from '../source/estimator.ts';
import type { SecondsPerSecond } from '../units.ts';
import { assess } from './assessment.ts';
import { describeDelays, describeNoise } from './description.ts';
import { Acquisition } from './start-up/acquisition.ts';
import { SkewPrior } from './start-up/skew-prior.ts';

/** The default estimator: Kalman filters over offset and skew observations, which learn the path's noise as they go. */
export class KalmanEstimator implements Estimator {
  private skewPrior: SkewPrior;
  private acquisition: Acquisition;
  private latest: Packet | undefined;
  private readonly returns = new Pace();
  /** The host asks about one moment several times. */
  private cached: { readonly atSeconds: number; readonly estimate: HopEstimate } | undefined;

  constructor(savedSkew?: SecondsPerSecond) {
    this.skewPrior = new SkewPrior(savedSkew);
    this.acquisition = new Acquisition(this.skewPrior);
  }

  observe(packet: Packet): void {
    this.cached = undefined;
    this.latest = packet;
    if (packet.direction !== 'down') this.returns.add(packet.atSeconds);
    const startAgainFrom = this.acquisition.observe(packet);
    if (startAgainFrom) this.startAgain(startAgainFrom);
  }

  estimate(moment: Moment): HopEstimate | undefined {
    if (this.cached?.atSeconds === moment.atSeconds) return this.cached.estimate;
    const { tracker, anchor, isConfirmed } = this.acquisition;
    if (!(tracker && anchor)) return undefined;
    const estimate = assess(tracker, {
      anchor,
      moment,
      upstreamSeconds: this.latest?.upstreamSeconds ?? 0,
      returnGapSeconds: this.returns.meanGapSeconds,
      isConfirmed,
    });
    this.cached = { atSeconds: moment.atSeconds, estimate };
    return estimate;
  }

  restart(): void {
    this.startAgain([]);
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
    const last = this.latest && this.estimate(this.latest);
    if (last && this.acquisition.isConfirmed) this.skewPrior = new SkewPrior(last.skew, 2 * last.skewUncertainty);
    this.acquisition = new Acquisition(this.skewPrior, packets);
    this.cached = undefined;
  }
}
