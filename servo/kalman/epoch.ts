import { DELAY } from './filter/dynamics.ts';
import { firstGuess, OPENING_RETURNS, OPENING_SYNCS } from './first-guess.ts';
import { NoiseLearner } from './noise/noise-learner.ts';
import { byTime, isReturn, isSync, type Packet } from './packet.ts';
import { Quarantine } from './quarantine.ts';
import type { SkewPrior } from './skew-prior.ts';
import { Tracker } from './tracker.ts';

const SYNCS_TO_START = 3;
const WAITING_PACKETS = 64;
/** While there are fewer packets than this, each better law is applied to all of them again. */
const REPLAYED_PACKETS = 200;
const MOST_REPLAYED_PACKETS = 2000;
const REFIT_GROWTH = 0.5;
const MOST_PACKETS_BETWEEN_REFITS = 3000;
const SETTLING_REFITS = 3;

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
export class Epoch {
  /** Undefined until the offset is observable. */
  tracker: Tracker | undefined;
  /** Enough packets have agreed that no single one can have decided the estimate. */
  isConfirmed = false;
  private readonly skewPrior: SkewPrior;
  private readonly quarantine = new Quarantine();
  private kept: Packet[] | undefined = [];
  private syncs = 0;
  private returns = 0;
  private refitDueAt = 0;
  private isSkewTrusted = false;

  constructor(skewPrior: SkewPrior, packets: readonly Packet[] = []) {
    this.skewPrior = skewPrior;
    this.gather(packets);
    for (let round = 0; round < SETTLING_REFITS && this.tracker && this.syncs > OPENING_SYNCS; round++) {
      this.refit(this.tracker);
    }
    this.confirm();
  }

  /** If the packets have left the model behind, returns those that a new epoch should start from. */
  observe(packet: Packet): readonly Packet[] | undefined {
    if (!this.tracker?.learner.isGuessing) return this.use(packet);
    const { bank, learner } = this.tracker;
    const release = this.quarantine.admit(packet, bank.leader.residual(packet), learner.laws.down.jitterSeconds);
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
      this.replay(this.kept, tracker.learner);
      return undefined;
    }
    tracker.observe(packet);
    if (this.syncs <= OPENING_SYNCS) return undefined;
    const diagnosis = tracker.learner.isGuessing ? 'steady' : tracker.diagnose(packet);
    if (typeof diagnosis === 'object') return diagnosis.startAgainFrom;
    // Packets from both sides of a jump cannot be filtered as one stretch.
    if (diagnosis === 'jumped') this.kept = undefined;
    // A fit would take a jump for noise, so it waits a little for the suspicion to clear.
    const dueAt = this.refitDueAt + (tracker.isSuspicious ? packetsBetweenRefits(this.refitDueAt) : 0);
    if (this.syncs + this.returns >= dueAt) this.refit(tracker);
    return undefined;
  }

  private refit(tracker: Tracker): void {
    const count = this.syncs + this.returns;
    this.refitDueAt = count + packetsBetweenRefits(count);
    tracker.refit();
    if (!this.kept) return;
    this.replay(this.kept, tracker.learner);
    if (count > REPLAYED_PACKETS && this.returns > 2 * OPENING_RETURNS) this.kept = undefined;
  }

  private replay(packets: readonly Packet[], learner?: NoiseLearner): void {
    const { belief, scatterSeconds } = firstGuess(packets);
    const tracker = new Tracker(belief, learner?.isGuessing === false ? learner : new NoiseLearner(scatterSeconds));
    for (const packet of packets) tracker.observe(packet);
    this.isSkewTrusted = this.skewPrior.rememberedChance(tracker.bank.leader.settled()) > TRUSTED_SKEW_CHANCE;
    tracker.bank.revise((unaided) => this.skewPrior.join(unaided));
    this.tracker = tracker;
  }

  private confirm(): void {
    if (this.isConfirmed || !this.tracker) return;
    const { agreeing, bank, learner } = this.tracker;
    if (learner.isGuessing && bank.leader.belief.state.get(0, DELAY) < LEAST_BELIEVABLE_DELAY_SECONDS) return;
    const { down, up, roundTrip } = agreeing;
    const hasEnough = this.isSkewTrusted || this.syncs >= SYNCS_TO_CONFIRM;
    this.isConfirmed = hasEnough && down >= AGREEING_SYNCS && up + roundTrip >= AGREEING_RETURNS;
  }
}

function packetsBetweenRefits(packetsSoFar: number): number {
  return Math.min(packetsSoFar * REFIT_GROWTH, MOST_PACKETS_BETWEEN_REFITS);
}
