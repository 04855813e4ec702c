import { MOST_SKEW } from '../bound/one-way-limit.ts';
import type { Moment, Packet } from '../packet.ts';
import type { LearnedNoise, PathDelays } from '../servo.ts';
import type { Estimator, HopEstimate } from '../source/estimator.ts';
import type { SecondsPerSecond } from '../units.ts';
import { doubtSeconds, isInDoubt, trackingVariance, wins } from './challenge.ts';
import { floorDelaySeconds } from './delay/path-model.ts';
import { describeDelays, describeNoise } from './description.ts';
import { DELAY, withExact } from './filter/belief.ts';
import { ModelHistory } from './filter/model-history.ts';
import { HeldOffset } from './held-offset.ts';
import { Acquisition } from './start-up/acquisition.ts';
import { SkewPrior } from './start-up/skew-prior.ts';
import { type Gaussian, LEAST_NOISE_SECONDS } from './statistics.ts';
import type { Tracker } from './tracker.ts';
import { TUNING } from './tuning.ts';

/** Enough for the jump test to have had its turn, and for a first guess. */
const PACKETS_TO_CHALLENGE = { syncs: 12, returns: 3 };

/**
 * The default estimator: Kalman filters over offset and skew observations, which learn the path's noise as they go.
 * While the packets do not fit, a challenger starts afresh on them, and may take over. Start-up is the same with no
 * incumbent.
 */
export class KalmanEstimator implements Estimator {
  private incumbent: Acquisition;
  private challenger: Acquisition | undefined;
  private challengedSeconds = 0;
  private held = new HeldOffset();
  private history = new ModelHistory();
  private skewPrior: SkewPrior;
  private latest: Packet | undefined;
  /** The host asks about one moment several times. */
  private cached: { readonly atSeconds: number; readonly estimate: HopEstimate } | undefined;

  constructor(savedSkew?: SecondsPerSecond) {
    this.skewPrior = new SkewPrior(savedSkew);
    this.incumbent = new Acquisition(this.skewPrior, this.history);
  }

  observe(packet: Packet): void {
    this.cached = undefined;
    this.latest = packet;
    this.incumbent.observe(packet);
    const { tracker } = this.incumbent;
    if (!tracker || tracker.path.isGuess) return;
    if (tracker.path.knowsBack) this.held.watch(tracker, packet.atSeconds);
    if (tracker.monitor.isFar || this.held.isHolding) this.history.meter.discard(packet.atSeconds);
    else this.history.meter.add(packet.direction, packet.atSeconds, tracker.recent.lastDelaySeconds);
    tracker.isHolding = this.held.isHolding;
    const { sinceSeconds } = tracker.monitor;
    // A challenger that began before the latest change has learned a path that is no more.
    if (!Number.isFinite(sinceSeconds) || this.challengedSeconds < sinceSeconds) this.challenger = undefined;
    this.challenger?.observe(packet);
    if (isInDoubt(tracker)) this.challenge(tracker, packet);
  }

  estimate(moment: Moment): HopEstimate | undefined {
    if (this.cached?.atSeconds === moment.atSeconds) return this.cached.estimate;
    const { latest } = this;
    const { tracker, isConfirmed } = this.incumbent;
    if (!(tracker && latest)) return undefined;
    const { bank, path } = tracker;
    const offset = this.offsetAt(tracker, moment);
    const skew = bank.skewAt(moment.atSeconds);
    // The allowance for a master's own corrections is caution enough.
    const isDamped = latest.upstreamSeconds ** 2 > offset.variance / 4;
    const caution = isDamped ? 1 : TUNING.caution + TUNING.wanderingCaution * bank.history.wanderingShare;
    const deviationSeconds = Math.hypot(
      Math.sqrt(offset.variance + bank.history.asymmetryVariance),
      doubtSeconds(tracker, latest.atSeconds),
      2 * LEAST_NOISE_SECONDS,
    );
    const estimate = {
      offsetSeconds: offset.mean,
      uncertaintySeconds: caution * deviationSeconds,
      skew: skew.mean,
      skewUncertainty: TUNING.caution * Math.sqrt(skew.variance),
      pathDelaySeconds: floorDelaySeconds(bank.leader.belief, path),
      jitterSeconds: path.distributions.down.mixture.jitterSeconds,
      confirmed: isConfirmed && Math.abs(skew.mean) < MOST_SKEW,
    };
    this.cached = { atSeconds: moment.atSeconds, estimate };
    return estimate;
  }

  restart(): void {
    this.rememberSkew();
    this.held = new HeldOffset();
    this.history = new ModelHistory();
    this.incumbent = new Acquisition(this.skewPrior, this.history);
    this.challenger = this.cached = undefined;
  }

  noise(): LearnedNoise | undefined {
    const { tracker } = this.incumbent;
    return tracker && !tracker.path.isGuess ? describeNoise(tracker) : undefined;
  }

  delays(): PathDelays | undefined {
    const { tracker } = this.incumbent;
    return tracker && describeDelays(tracker, this.held.anchorOf(tracker));
  }

  private offsetAt(tracker: Tracker, moment: Moment): Gaussian {
    const tracked = tracker.bank.blend((filter) => filter.expect(moment));
    const anchor = this.held.anchorOf(tracker);
    return { mean: tracked.mean + anchor.mean, variance: tracked.variance + anchor.variance };
  }

  private challenge(incumbent: Tracker, packet: Packet): void {
    const { challenger } = this;
    if (challenger?.tracker && challenger.isConfirmed && wins(challenger.tracker, incumbent, packet)) {
      this.takeOver(challenger.tracker, incumbent, packet);
      this.incumbent = challenger;
      this.challenger = this.cached = undefined;
      return;
    }
    // A challenger whose own packets stop fitting gives way to a fresh one.
    const doubted = challenger ? challenger.tracker : incumbent;
    if (!doubted || !(doubted === incumbent || doubted.isUnsound || doubted.monitor.isFar || doubted.monitor.isNarrow))
      return;
    const { monitor, recent } = doubted;
    const sinceSeconds = Math.max(monitor.sinceSeconds, challenger ? this.challengedSeconds : Number.NEGATIVE_INFINITY);
    if (!recent.hasSince(sinceSeconds, monitor.back, PACKETS_TO_CHALLENGE)) return;
    this.rememberSkew();
    this.challengedSeconds = packet.atSeconds;
    this.challenger = new Acquisition(this.skewPrior, this.history, recent.surelySince(sinceSeconds));
  }

  private takeOver(challenger: Tracker, incumbent: Tracker, packet: Packet): void {
    const { bank, path } = challenger;
    const { isRestless } = this.history;
    if (incumbent.isUnsound || (!isRestless && incumbent.monitor.hasLasted(packet.atSeconds))) {
      this.held = new HeldOffset();
      return;
    }
    // What is held must not move when the filter later shares a packet's time out anew between offset and delay.
    if (path.knowsBack) bank.revise((belief) => withExact(belief, DELAY));
    const before = this.offsetAt(incumbent, packet);
    const mean = before.mean - bank.blend((filter) => filter.expect(packet)).mean;
    this.held.hold(
      { mean, variance: before.variance + trackingVariance(challenger, packet) },
      incumbent,
      packet.atSeconds,
    );
  }

  private rememberSkew(): void {
    const last = this.latest && this.estimate(this.latest);
    if (last?.confirmed) this.skewPrior = new SkewPrior(last.skew, last.skewUncertainty);
  }
}
