import type { DirectionDelays, PathDelays } from '../servo.ts';
import { Bank } from './filter/bank.ts';
import { type Belief, DELAY, displaced, OFFSET } from './filter/dynamics.ts';
import { History } from './history.ts';
import { type Change, explainJump } from './jump.ts';
import type { DelayLaw } from './noise/delay-law.ts';
import type { NoiseLearner } from './noise/noise-learner.ts';
import { ResidualLog } from './noise/residual-log.ts';
import { CROSSINGS, isReturn, isSync, type Packet, perDirection, type Residual } from './packet.ts';
import { Watch } from './watch.ts';

/** When nothing explains the packets, tracking must start again from these. */
export type Diagnosis = 'steady' | 'jumped' | { readonly startAgainFrom: readonly Packet[] };

/** Late packets are taken for passing congestion for this long. Meanwhile the other direction keeps the time. */
const PATIENCE_SECONDS = 150;
/** How long a jump gets to show itself before the model as a whole is given up. */
const GRACE_SECONDS = 30;
const GRACE_SYNCS = 16;
const LEAST_PACKETS_TO_START_AGAIN = 32;
/** Any sooner, a ramp would fit the packets from both sides of a step. */
const SYNCS_BEFORE_TRIAL = 4;
/** A clean jump gets the first chance, before livelier filters start to chase it. */
const SYNCS_BEFORE_RECRUITING = 4;
const MOST_PACKETS_BETWEEN_TRIALS = 12;
/** Real paths are suspect much of the time. At high rates, trials and recruits would then take most of the work. */
const MOST_SECONDS_BETWEEN_TRIALS = 4;
const LEAST_SECONDS_BETWEEN_RECRUITING = 0.5;
/** Below this, packets are alike because their stamps are rounded. */
const ROUNDING_SECONDS = 5e-9;
const UNCHECKED_SYNCS = 3;
const AGREEMENT_WIDTHS = 5;
const IMPOSSIBLY_EARLY_CHANCE = 0.9999;

/** Feeds packets to the bank of filters, keeps its noise laws fitted, and follows jumps. */
export class Tracker {
  readonly bank: Bank;
  readonly learner: NoiseLearner;
  /** How many packets have landed near the floor. */
  readonly agreeing = perDirection(() => 0);
  private readonly residuals = new ResidualLog();
  private readonly history = new History();
  private watch = new Watch();
  private earlySeconds = perDirection(() => 0);
  private earlySyncs = 0;
  private syncsSinceRequest = 0;
  private suspiciousSyncs = 0;
  private packetsUntilTrial = 0;
  private trialDueSeconds = Number.NEGATIVE_INFINITY;
  private recruitingDueSeconds = Number.NEGATIVE_INFINITY;

  constructor(belief: Belief, learner: NoiseLearner) {
    this.learner = learner;
    // Under a guessed law, the first few packets cannot tell the filters apart.
    this.bank = new Bank(belief, learner.laws.down.jitterSeconds, !learner.isGuessing);
  }

  /** Packets keep arriving sooner than they could if the estimate were right, and not just as a queue empties. */
  get isContradicted(): boolean {
    return this.watch.isEarly && this.contradictionSeconds + this.earlySeconds.roundTrip > 0;
  }

  /** By how much the latest packets did so. */
  get contradictionSeconds(): number {
    return Math.max(this.earlySeconds.down, this.earlySeconds.up);
  }

  /** By how much Syncs are late, while no Delay_Req has come back to show that it is a queue and not the time. */
  get unexplainedSeconds(): number {
    const isUnchecked = this.syncsSinceRequest >= UNCHECKED_SYNCS && this.watch.isLate('down');
    return isUnchecked ? Math.max(0, this.history.latelySeconds('down', UNCHECKED_SYNCS)) : 0;
  }

  get isSuspicious(): boolean {
    return this.watch.suspiciousSinceSeconds !== undefined;
  }

  delays(): PathDelays {
    const floorSeconds = this.bank.leader.belief.state.get(0, DELAY);
    const entries = this.history.since(Number.NEGATIVE_INFINITY);
    const of = (isOfKind: (packet: Packet) => boolean): DirectionDelays => {
      const own = entries.filter(({ packet }) => isOfKind(packet));
      const sorted = Float64Array.from(own, (entry) => entry.missSeconds / CROSSINGS[entry.packet.direction]).sort();
      const at = (share: number): number => floorSeconds + (sorted[Math.round(share * (sorted.length - 1))] ?? 0);
      return {
        congested: own.some(({ packet }) => this.watch.isLate(packet.direction)),
        minSeconds: at(0),
        p10Seconds: at(0.1),
        medianSeconds: at(0.5),
        p90Seconds: at(0.9),
        maxSeconds: at(1),
      };
    };
    return { down: of(isSync), up: of(isReturn) };
  }

  observe(packet: Packet): void {
    const { direction, atSeconds } = packet;
    const law = this.learner.laws[direction];
    const before = this.bank.leader.belief;
    const isCongested = this.watch.isLate(direction);
    const verdict = this.bank.observe(packet, law, isCongested ? this.congestedLaw(packet) : law);
    this.history.add({ packet, before, missSeconds: verdict.missSeconds, density: verdict.density });
    if (!isCongested || this.learner.isGuessing) this.residuals.add(direction, atSeconds, verdict);
    this.note(packet, law, verdict);
    this.suspiciousSyncs = this.isSuspicious ? this.suspiciousSyncs + Number(isSync(packet)) : 0;
    if (this.suspiciousSyncs <= SYNCS_BEFORE_RECRUITING || atSeconds < this.recruitingDueSeconds) return;
    this.recruitingDueSeconds = atSeconds + LEAST_SECONDS_BETWEEN_RECRUITING;
    this.bank.recruit();
  }

  /** Fits the laws to the residuals so far, and moves the estimates onto the new floors. */
  refit(): void {
    const shift = this.learner.learn(this.residuals.condense(), this.bank.record.restlessShare);
    this.residuals.shift(shift);
    this.bank.scaleNoise(this.learner.laws.down.jitterSeconds);
    this.bank.revise((belief) => displaced(displaced(belief, OFFSET, shift.offsetSeconds), DELAY, shift.delaySeconds));
  }

  /** Looks into whatever has stopped fitting, as of this latest packet. */
  diagnose(packet: Packet): Diagnosis {
    const { quietSinceSeconds, suspiciousSinceSeconds } = this.watch;
    if (quietSinceSeconds !== undefined && this.learner.laws.down.jitterSeconds > ROUNDING_SECONDS) {
      return this.startAgainSince(quietSinceSeconds);
    }
    if (suspiciousSinceSeconds === undefined || this.suspiciousSyncs < SYNCS_BEFORE_TRIAL) return 'steady';
    if (--this.packetsUntilTrial > 0 || (packet.atSeconds < this.trialDueSeconds && !this.isContradicted))
      return 'steady';
    const suspiciousForSeconds = packet.atSeconds - suspiciousSinceSeconds;
    this.trialDueSeconds = packet.atSeconds + Math.min(suspiciousForSeconds / 4, MOST_SECONDS_BETWEEN_TRIALS);
    const lateSeconds = this.watch.lateForSeconds(packet.direction, packet.atSeconds);
    const isLasting = lateSeconds > PATIENCE_SECONDS;
    // An older suspicion, say of a passing queue, must not bring in packets from before this change.
    const changedSinceSeconds = isLasting ? packet.atSeconds - lateSeconds : this.watch.earlySinceSeconds;
    if (this.followJump(suspiciousSinceSeconds, { isLasting, changedSinceSeconds })) return 'jumped';
    const isHopeless = this.earlySyncs > GRACE_SYNCS || lateSeconds > PATIENCE_SECONDS + GRACE_SECONDS;
    return isHopeless ? this.startAgainSince(changedSinceSeconds ?? suspiciousSinceSeconds) : 'steady';
  }

  private congestedLaw({ direction }: Packet): DelayLaw {
    const law = this.learner.laws[direction];
    const latelySeconds = Math.max(this.history.latelySeconds(direction, 1), this.history.latelySeconds(direction));
    return law.congested(Math.max(law.jitterSeconds, latelySeconds));
  }

  private note(packet: Packet, law: DelayLaw, residual: Residual): void {
    const { direction } = packet;
    const chanceOfLater = law.chanceOfLater(residual);
    this.watch.add(direction, packet.atSeconds, chanceOfLater);
    this.earlySeconds[direction] = chanceOfLater > IMPOSSIBLY_EARLY_CHANCE ? -residual.missSeconds : 0;
    this.syncsSinceRequest = direction === 'up' ? 0 : this.syncsSinceRequest + Number(isSync(packet));
    if (!this.watch.seemsEarly) this.earlySyncs = 0;
    else if (isSync(packet) && this.watch.isEarly) this.earlySyncs++;
    const widthSeconds = law.jitterSeconds + Math.sqrt(residual.variance);
    if (Math.abs(residual.missSeconds) < AGREEMENT_WIDTHS * widthSeconds) this.agreeing[direction]++;
  }

  private followJump(sinceSeconds: number, change: Change): boolean {
    const entries = this.history.since(sinceSeconds);
    this.packetsUntilTrial = Math.min(entries.length / 8, MOST_PACKETS_BETWEEN_TRIALS);
    const { leader, record } = this.bank;
    const belief = explainJump({
      entries,
      noise: leader.noise,
      laws: this.learner.laws,
      ...change,
      credence: record.credence,
    });
    if (!belief) return false;
    this.bank.revise(() => belief);
    this.residuals.dropSince(sinceSeconds);
    this.watch = new Watch();
    this.suspiciousSyncs = 0;
    this.earlySeconds = perDirection(() => 0);
    return true;
  }

  /** A run is noticed late and dated early, so only its later part is sure to be of the new kind. */
  private startAgainSince(sinceSeconds: number): Diagnosis {
    const packets = this.history.since(sinceSeconds).map(({ packet }) => packet);
    const startAgainFrom = packets.slice(packets.length >> 2);
    // Without both directions there would be no estimate at all, and this one at least knows how wrong it may be.
    const canStart = startAgainFrom.some(isSync) && startAgainFrom.some(isReturn);
    return canStart && packets.length >= LEAST_PACKETS_TO_START_AGAIN ? { startAgainFrom } : 'steady';
  }
}
