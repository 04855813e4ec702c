import { isReturn, isSync, OFFSET_SIGN, type Packet, type Residual } from '../../packet.ts';
import { MOST_CRYSTAL_SKEW } from '../../units.ts';
import { DELAY, SKEW } from '../filter/belief.ts';
import type { ModelHistory } from '../filter/model-history.ts';
import { shortestInterval } from '../statistics.ts';
import { Tracker } from '../tracker.ts';
import { firstGuess } from './first-guess.ts';
import type { SkewPrior } from './skew-prior.ts';

/** Two Syncs give a line, and the third shows their scatter. */
const SYNCS_TO_GUESS = 3;
/** With fewer, one outlier could decide the first step. A remembered skew that is borne out stands in for two. */
const SYNCS_TO_CONFIRM = 6;
const AGREEING = { syncs: 4, returns: 2 };
/** By here the delays can be fitted, and the guess is no longer made anew. */
const OPENING = { syncs: 16, returns: 3 };
const MOST_OPENING_PACKETS = 32;
/** A packet agrees with the track within the first of these, and has met a long queue or a jump beyond the second. */
const AGREEING_WIDTHS = 5;
const WILD_WIDTHS = 20;
/** A first guess at the delay that is lower still comes of a jump among the very first packets. More will tell. */
const LEAST_BELIEVABLE_DELAY_SECONDS = -1e-3;

/** Starts a tracker. Its first packets are kept, and filtered again from a better guess as more of them come. */
export class Acquisition {
  /** Undefined until the offset is observable. */
  tracker: Tracker | undefined;
  /** Enough packets have agreed that no single one can have decided the estimate. */
  isConfirmed = false;
  private readonly skewPrior: SkewPrior;
  private readonly history: ModelHistory;
  private opening: Packet[] | undefined = [];
  /** The latest Syncs, while they are far from the track, and by how much. */
  private wild: { readonly atSeconds: number; readonly missSeconds: number }[] = [];

  constructor(skewPrior: SkewPrior, history: ModelHistory, packets: readonly Packet[] = []) {
    this.skewPrior = skewPrior;
    this.history = history;
    this.guess(packets);
  }

  observe(packet: Packet): void {
    const residual = this.tracker?.observe(packet);
    const { opening, wild } = this;
    if (!opening) {
      this.tracker?.learn(packet.atSeconds);
      return;
    }
    if (residual && isSync(packet)) {
      if (this.widthsOff(packet, residual) > WILD_WIDTHS) wild.push({ atSeconds: packet.atSeconds, ...residual });
      else wild.length = 0;
    }
    this.opening = thinned([...opening, packet]);
    // A line through both sides of a jump would pass for a large skew, so the guess waits until it is clear what came.
    if (wild.length > 0 && wild.length < SYNCS_TO_GUESS) return;
    const [first] = wild.splice(0, Number.POSITIVE_INFINITY).filter((_, __, all) => areAlike(all));
    if (first) {
      this.isConfirmed = false;
      this.guess(this.opening.filter(({ atSeconds }) => atSeconds >= first.atSeconds));
    } else if (isReturn(packet) || opening.filter(isSync).length < OPENING.syncs) {
      this.guess(this.opening);
    }
  }

  private guess(packets: readonly Packet[]): void {
    const opening = thinned(packets);
    const [syncs, returns] = [opening.filter(isSync), opening.filter(isReturn)];
    this.opening = opening;
    if (syncs.length < SYNCS_TO_GUESS || returns.length === 0) return;
    const { belief, path, isCurved } = firstGuess(opening);
    const tracker = new Tracker(belief, path, this.history);
    this.tracker = tracker;
    // Under a guessed distribution, so few packets can tell the clocks apart only if they lie on a clear curve.
    if (isCurved) tracker.bank.suspectClock(0);
    const agreeing = this.filter(tracker, opening);
    const unaided = tracker.bank.leader.settled();
    const hasEnough = syncs.length >= SYNCS_TO_CONFIRM || this.skewPrior.isBorneOutBy(unaided);
    tracker.bank.revise((one) => this.skewPrior.join(one));
    this.isConfirmed ||=
      hasEnough &&
      agreeing.syncs >= AGREEING.syncs &&
      agreeing.returns >= AGREEING.returns &&
      (unaided.state.get(0, DELAY) > LEAST_BELIEVABLE_DELAY_SECONDS || syncs.length >= OPENING.syncs) &&
      bearsOut(returns, tracker.bank.leader.belief.state.get(0, SKEW));
    if (this.isConfirmed && syncs.length >= OPENING.syncs && returns.length >= OPENING.returns)
      this.opening = undefined;
  }

  /** Returns how many of the packets agreed with the track. */
  private filter(tracker: Tracker, packets: readonly Packet[]): typeof AGREEING {
    const agreeing = { syncs: 0, returns: 0 };
    let hasSyncAgreed = true;
    for (const packet of packets) {
      const agrees = this.widthsOff(packet, tracker.observe(packet)) < AGREEING_WIDTHS;
      if (isSync(packet)) hasSyncAgreed = agrees;
      // An answer from the other side of a jump agrees with any delay, so it counts only beside a Sync that does too.
      if (agrees && hasSyncAgreed) agreeing[isSync(packet) ? 'syncs' : 'returns']++;
    }
    return agreeing;
  }

  private widthsOff({ direction }: Packet, { missSeconds, variance }: Residual): number {
    const { medianSeconds, jitterSeconds } = (this.tracker as Tracker).path.distributions[direction].mixture;
    return Math.abs(missSeconds - medianSeconds) / (jitterSeconds + Math.sqrt(variance));
  }
}

/** Whether the way back shows a skew too, which the Syncs alone cannot tell from a delay that grows. */
function bearsOut(returns: readonly Packet[], skew: number): boolean {
  if (Math.abs(skew) < MOST_CRYSTAL_SKEW) return true;
  const spreadAt = (slope: number): number => {
    const levels = returns.map((one) => one.transitSeconds - OFFSET_SIGN[one.direction] * slope * one.atSeconds);
    return shortestInterval(levels, (levels.length >> 1) + 1).widthSeconds;
  };
  return spreadAt(skew) <= spreadAt(skew / 2);
}

/** Waits in a queue differ by about as much as they last, while a jump moves every Sync alike. */
function areAlike(syncs: readonly { readonly missSeconds: number }[]): boolean {
  const missesSeconds = syncs.map(({ missSeconds }) => missSeconds);
  const [least, most] = [Math.min(...missesSeconds), Math.max(...missesSeconds)];
  return WILD_WIDTHS * (most - least) < Math.abs(least);
}

/** Of a direction that has too many packets, keeps every second one. */
function thinned(packets: readonly Packet[]): Packet[] {
  const dropped = [packets.filter(isSync), packets.filter(isReturn)].flatMap((own) => {
    const stride = Math.ceil(own.length / MOST_OPENING_PACKETS);
    return own.filter((_, index) => (own.length - 1 - index) % stride !== 0);
  });
  return packets.filter((packet) => !dropped.includes(packet));
}
