import { byTime, isReturn, isSync, type Packet } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { type Anchor, chooseAnchor } from '../anchor-choice.ts';
import { Recovery } from '../change/recovery.ts';
import { guessPath, unadapted } from '../delay/path-model.ts';
import { DELAY } from '../filter/belief.ts';
import { Tracker } from '../tracker.ts';
import { alignedWith, firstGuess, OPENING_RETURNS, OPENING_SYNCS } from './first-guess.ts';
import { OutlierGate } from './outlier-gate.ts';
import type { SkewPrior } from './skew-prior.ts';

/** Two Syncs give a line, and the third shows their scatter. */
const SYNCS_TO_START = 3;
const WAITING_PACKETS = 64;
/** While there are fewer packets than this, each better fit is applied to all of them again. */
const REPLAYED_PACKETS = 200;
const MOST_REPLAYED_PACKETS = 2000;
/** A fit takes milliseconds, so the next waits until the packets have grown by this share. */
const REFIT_GROWTH = 0.5;
const MOST_PACKETS_BETWEEN_REFITS = 6000;
/** The log-likelihood by which the recent weights must beat the fitted ones to bring a fit forward. */
const STALE_EVIDENCE = 100;
const SETTLING_REFITS = 3;
/** Two passes over the same packets that end further apart than this have followed different modes. */
const ALIKE_WIDTHS = 5;

/** With fewer, one outlier could decide the first step. */
const SYNCS_TO_CONFIRM = 6;
const AGREEING_SYNCS = 4;
const AGREEING_RETURNS = 2;
/** A remembered skew that is borne out this well stands in for some of the Syncs. */
const TRUSTED_SKEW_CHANCE = 0.97;
/** A first guess at the delay that is lower still comes of a jump among the very first packets. More will tell. */
const LEAST_BELIEVABLE_DELAY_SECONDS = -1e-3;

/**
 * An unbroken stretch of packets from one master. At first little is known of their noise, so they are kept, and
 * filtered again whenever more has been learned. Later each is filtered once.
 */
export class Acquisition {
  /** Undefined until the offset is observable. */
  tracker: Tracker | undefined;
  /** Enough packets have agreed that no single one can have decided the estimate. */
  isConfirmed = false;
  /** Undefined while `tracker` is. */
  anchor: Anchor | undefined;
  private readonly skewPrior: SkewPrior;
  private readonly gate = new OutlierGate();
  private readonly recovery = new Recovery();
  private kept: Packet[] | undefined = [];
  private syncs = 0;
  private returns = 0;
  private refitDueAt = 0;
  private isSkewTrusted = false;

  constructor(skewPrior: SkewPrior, packets: readonly Packet[] = []) {
    this.skewPrior = skewPrior;
    this.gather(packets);
    this.settle();
    this.confirm();
  }

  /** If the packets have left the model behind, returns those that a new acquisition should start from. */
  observe(packet: Packet): readonly Packet[] | undefined {
    if (!this.tracker?.path.isGuess) return this.use(packet);
    const { bank, path } = this.tracker;
    const release = this.gate.admit(
      packet,
      bank.leader.residual(packet),
      path.distributions.down.mixture.jitterSeconds,
    );
    if (release.followJump) return release.packets;
    for (const released of release.packets) this.use(released);
    return undefined;
  }

  private use(packet: Packet): readonly Packet[] | undefined {
    const startAgainFrom = this.tracker ? this.track(this.tracker, packet) : this.gather([packet]);
    this.confirm();
    return startAgainFrom;
  }

  private gather(packets: readonly Packet[]): undefined {
    const all = [...(this.kept ?? []), ...packets];
    const limit = Math.max(WAITING_PACKETS, packets.length);
    const syncs = all.filter(isSync).slice(-limit);
    const returns = all.filter(isReturn).slice(-limit);
    this.kept = [...syncs, ...returns].sort(byTime);
    this.syncs = syncs.length;
    this.returns = returns.length;
    if (this.syncs >= SYNCS_TO_START && this.returns > 0) this.replay(this.kept);
  }

  private track(tracker: Tracker, packet: Packet): readonly Packet[] | undefined {
    const isOpening = isSync(packet) ? ++this.syncs <= OPENING_SYNCS : ++this.returns <= OPENING_RETURNS;
    if (this.kept && this.kept.push(packet) > MOST_REPLAYED_PACKETS) this.kept = undefined;
    if (this.kept && isOpening) {
      this.replay(this.kept);
      this.settle();
      return undefined;
    }
    tracker.observe(packet);
    if (this.syncs <= OPENING_SYNCS) return undefined;
    const outcome = tracker.path.isGuess ? 'steady' : this.recovery.check(tracker, packet);
    if (typeof outcome === 'object') return outcome.startAgainFrom;
    // Packets from both sides of a jump cannot be filtered as one stretch.
    if (outcome !== 'steady') this.kept = undefined;
    if (outcome === 'relearn' || this.isRefitDue(tracker, packet.direction)) this.refit(tracker);
    return undefined;
  }

  /** Catches up on the fits that a first guess from many packets has missed. */
  private settle(): void {
    for (let round = 0; round < SETTLING_REFITS && this.tracker && this.syncs > OPENING_SYNCS; round++) {
      this.refit(this.tracker);
    }
  }

  /**
   * A fit would take a jump for noise and a cleared queue for a mode, so it waits a little for them to be dealt
   * with.
   */
  private isRefitDue({ bank, monitor, path, coastedVariance }: Tracker, direction: Direction): boolean {
    if (monitor.isEarly && (monitor.suggestsClock || monitor.isUnchecked || bank.history.isShocked)) return false;
    const dueAt = this.refitDueAt + (monitor.isSuspicious ? packetsBetweenRefits(this.refitDueAt) : 0);
    if (this.syncs + this.returns >= dueAt || coastedVariance > 0) return true;
    const isChanging = monitor.suggestsClock || monitor.detectors[direction].seemsCleared;
    return !isChanging && path.distributions[direction].staleness > STALE_EVIDENCE;
  }

  private refit(tracker: Tracker): void {
    const count = this.syncs + this.returns;
    this.refitDueAt = count + packetsBetweenRefits(count);
    if (!tracker.refit()) this.kept = undefined;
    if (!this.kept) {
      this.anchor = chooseAnchor(
        tracker,
        this.anchor && { ...this.anchor, variance: this.anchor.variance + tracker.coastedVariance },
      );
      tracker.coastedVariance = 0;
      return;
    }
    this.replay(this.kept, tracker);
    if (count > REPLAYED_PACKETS && this.returns > 2 * OPENING_RETURNS) this.kept = undefined;
  }

  private replay(packets: readonly Packet[], previous?: Tracker): void {
    const { belief, scatterSeconds, isCurved } = firstGuess(packets);
    // Under a guessed distribution, the first few packets can tell the filters apart only if they lie on a clear curve.
    const tracker =
      previous?.path.isGuess === false
        ? new Tracker(alignedWith(previous.bank, belief), unadapted(previous.path), true)
        : new Tracker(belief, guessPath(scatterSeconds), isCurved);
    for (const packet of packets) tracker.observe(packet);
    // A filter can settle on the wrong mode. The distributions belong to the earlier track, so that one is then kept.
    if (previous?.path.isGuess === false && hasLostTrack(tracker, previous)) {
      this.anchor = chooseAnchor(previous, undefined);
      return;
    }
    this.isSkewTrusted = this.skewPrior.rememberedChance(tracker.bank.leader.settled()) > TRUSTED_SKEW_CHANCE;
    tracker.bank.revise((unaided) => this.skewPrior.join(unaided));
    this.tracker = tracker;
    this.anchor = chooseAnchor(tracker, undefined);
  }

  private confirm(): void {
    if (this.isConfirmed || !this.tracker) return;
    const { agreeing, bank, path } = this.tracker;
    if (path.isGuess && bank.leader.belief.state.get(0, DELAY) < LEAST_BELIEVABLE_DELAY_SECONDS) return;
    const { down, up, roundTrip } = agreeing;
    const hasEnough = this.isSkewTrusted || this.syncs >= SYNCS_TO_CONFIRM;
    this.isConfirmed = hasEnough && down >= AGREEING_SYNCS && up + roundTrip >= AGREEING_RETURNS;
  }
}

function packetsBetweenRefits(packetsSoFar: number): number {
  return Math.min(packetsSoFar * REFIT_GROWTH, MOST_PACKETS_BETWEEN_REFITS);
}

function hasLostTrack(replayed: Tracker, previous: Tracker): boolean {
  const { distributions } = replayed.path;
  if (previous.monitor.directions.some((one) => distributions[one].staleness > STALE_EVIDENCE / 2)) return true;
  // A model for an unstable clock ends elsewhere because it follows better.
  if (replayed.bank.history.isShocked) return false;
  const moment = replayed.bank.leader.settled();
  return previous.monitor.directions.some((direction) => {
    const [a, b] = [previous.bank.leader.expect(moment, direction), replayed.bank.leader.expect(moment, direction)];
    const { widthSeconds } = previous.path.distributions[direction];
    return Math.abs(a.mean - b.mean) > ALIKE_WIDTHS * (widthSeconds + Math.sqrt(a.variance + b.variance));
  });
}
