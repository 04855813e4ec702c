import { DIRECTIONS, type Packet, perDirection, type Residual } from '../packet.ts';
import type { Direction } from '../servo.ts';
import { explainJump, explainLoneJump, SHORTEST_WINDOW, type Suspicion } from './change/jump.ts';
import { PathMonitor } from './change/path-monitor.ts';
import { type Entry, RecentPackets } from './change/recent-packets.ts';
import { PathLearner } from './delay/path-learner.ts';
import { floorDelaySeconds, isUnsound, type PathModel, unadapted } from './delay/path-model.ts';
import { Bank } from './filter/bank.ts';
import { type Belief, wanderSecondsOf } from './filter/belief.ts';
import { offsetNoise } from './filter/dynamics.ts';
import type { ModelHistory } from './filter/model-history.ts';
import { TUNING } from './tuning.ts';

/** The jump test is costly, so it runs ever less often while a change lasts. */
const MOST_SECONDS_BETWEEN_TRIALS = 8;
/** With fewer packets than this, a few bad ones can have shaped what was learned. */
const YOUNG_PACKETS = 200;

/** Follows one unbroken stretch of packets: filters those that fit, learns their delays, and follows jumps. */
export class Tracker {
  readonly bank: Bank;
  readonly recent = new RecentPackets();
  readonly learner = new PathLearner();
  path: PathModel;
  /** The offset is held from before, so the whole round trip may lie in either direction. */
  isHolding = false;
  /** It has learned a path that cannot be, so its past is no evidence. */
  isUnsound = false;
  readonly monitor = new PathMonitor();
  /** Its packets so far are few, and lie on one straight track. */
  private isUndisturbed = true;
  private trialDueSeconds = Number.NEGATIVE_INFINITY;
  /** When the last two spells of early packets began. */
  private readonly earlySpells = perDirection(
    () => [Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY] as [number, number],
  );

  constructor(belief: Belief, path: PathModel, history: ModelHistory) {
    this.path = path;
    this.bank = new Bank(belief, path.widths, history);
  }

  observe(packet: Packet): Residual {
    const { bank, monitor, path } = this;
    const distribution = path.distributions[packet.direction];
    const residual = bank.leader.residual(packet);
    const before = bank.leader.belief;
    this.recent.add({ packet, before, residual });
    const delaySeconds = (this.isHolding ? 2 : 1) * floorDelaySeconds(before, path);
    monitor.add(packet, residual, path, delaySeconds, bank.history.isRestless);
    bank.history.isUneven = monitor.isUneven;
    if (!monitor.isWithheld(packet.direction)) {
      const hasWitness = !monitor.detectors[monitor.opposite(packet.direction)].isFar || monitor.suggestsClock;
      bank.observe(packet, distribution, residual, hasWitness);
      distribution.adapt(residual);
    }
    // The wander is left in. Otherwise a filter that took a slower mode for wander would invent a faster one.
    const missSeconds = residual.missSeconds + wanderSecondsOf(before, packet.direction);
    this.log(packet, { missSeconds, variance: residual.variance });
    if (monitor.changed.length > 0) this.tryJump(packet.atSeconds);
    return residual;
  }

  /** Does a slice of the work of fitting the delays. */
  learn(atSeconds: number): void {
    const { monitor } = this;
    const hasFittedLong = atSeconds - monitor.troubledSeconds > TUNING.characterSeconds;
    this.isUnsound =
      isUnsound(this.bank.leader.belief, this.path) ||
      (this.isUnsound && !(hasFittedLong && this.learner.logs.down.count > YOUNG_PACKETS));
    // A fit would take a jump for noise, so it leaves out a change that is still young.
    const isYoung = atSeconds - monitor.sinceSeconds < TUNING.characterSeconds;
    if (this.learner.isDue(this.path, monitor.back, atSeconds, this.bank.history.isWandering)) {
      this.relog();
      this.learner.start(this.path, monitor.back, atSeconds, isYoung ? monitor.sinceSeconds : undefined);
    }
    const fitted = this.learner.work();
    if (!fitted) return;
    this.path = fitted;
    this.bank.rescale(fitted.widths);
    this.bank.startRivals(atSeconds);
  }

  /** The first packets met a poor prediction, so while they are few they are held against the present one instead. */
  private relog(): void {
    const { bank, learner, recent } = this;
    const entries = this.isUndisturbed ? recent.since(Number.NEGATIVE_INFINITY) : [];
    const seconds = (entries.at(-1)?.packet.atSeconds ?? 0) - (entries[0]?.packet.atSeconds ?? 0);
    const isStraight = offsetNoise(bank.leader.noise, seconds, 0) < (this.path.widths.downSeconds / 4) ** 2;
    this.isUndisturbed &&= entries.length < YOUNG_PACKETS && isStraight;
    if (!this.isUndisturbed) return;
    bank.leader.settled();
    for (const direction of DIRECTIONS) learner.logs[direction].keepFirst(0);
    for (const { packet } of entries)
      learner.logs[packet.direction].add(packet.atSeconds, bank.leader.residual(packet));
  }

  /** Keeps the residual for the next fit, unless it belongs to a disturbance that is no part of the path's character. */
  private log({ direction, atSeconds }: Packet, residual: Residual): void {
    const { state, sinceSeconds, isFar } = this.monitor.detectors[direction];
    this.learner.add(direction, atSeconds, residual);
    // A floor that only the first few packets reached must be able to go stale.
    const isEstablished = this.learner.logs[direction].countBefore(sinceSeconds) > YOUNG_PACKETS / 2;
    if (!(isFar || (this.monitor.isWithheld(direction) && isEstablished))) return;
    this.isUndisturbed &&= !isFar;
    const spells = this.earlySpells[direction];
    if (state === 'early' && !this.monitor.isUnguided && sinceSeconds > spells[1] + TUNING.characterSeconds)
      [spells[0], spells[1]] = [spells[1], sinceSeconds];
    // The fastest packets decide the offset, so a faster floor counts only when it comes a second time.
    const isKept =
      state === 'early' && !this.monitor.isUnguided
        ? sinceSeconds - spells[0] < TUNING.modelMemorySeconds
        : atSeconds - sinceSeconds < TUNING.characterSeconds && state === 'late';
    if (!isKept) this.learner.forgetSince(direction, sinceSeconds);
  }

  private tryJump(atSeconds: number): void {
    const { bank, monitor, recent } = this;
    const { sinceSeconds, suggestsClock, back } = monitor;
    if (atSeconds < this.trialDueSeconds || !recent.hasSince(sinceSeconds, back, SHORTEST_WINDOW)) return;
    this.trialDueSeconds = atSeconds + Math.min((atSeconds - sinceSeconds) / 6, MOST_SECONDS_BETWEEN_TRIALS);
    monitor.detourSeconds = 0;
    if (!monitor.isUnguided && monitor.changed.some((direction) => monitor.isQueue(direction))) return;
    const hasJumped = this.tryWitnessedJump() || this.tryLoneJump();
    if (suggestsClock) bank.suspectClock(hasJumped ? 0 : Math.min(atSeconds - sinceSeconds, TUNING.characterSeconds));
  }

  private tryWitnessedJump(): boolean {
    const { monitor, recent } = this;
    const jump = explainJump(this.suspicionOf(recent.since(monitor.sinceSeconds)));
    if (!jump) return false;
    if (jump.kind.isDetour) {
      monitor.detourSeconds = jump.shiftSeconds;
      return false;
    }
    monitor.unwitnessedSeconds = 0;
    this.follow(jump.belief, monitor.directions, monitor.sinceSeconds);
    return true;
  }

  private tryLoneJump(): boolean {
    const { monitor, recent } = this;
    const { queuedDirection } = monitor;
    if (!queuedDirection) return false;
    const direction = monitor.opposite(queuedDirection);
    const { sinceSeconds } = monitor.detectors[direction];
    const jump = explainLoneJump(
      this.suspicionOf(recent.since(sinceSeconds).filter(({ packet }) => packet.direction === direction)),
    );
    if (!jump || (jump.shiftSeconds > 0 && monitor.isQueue(direction))) return false;
    monitor.unwitnessedSeconds += jump.shiftSeconds;
    this.follow(jump.belief, [direction], sinceSeconds);
    return true;
  }

  private suspicionOf(entries: readonly Entry[]): Suspicion {
    const { bank, monitor } = this;
    const { mayBeClock, isImpossible } = monitor;
    const { evidenceWeight } = bank.history;
    return { entries, path: unadapted(this.path), noise: bank.leader.noise, evidenceWeight, mayBeClock, isImpossible };
  }

  private follow(belief: Belief, directions: readonly Direction[], sinceSeconds: number): void {
    this.isUndisturbed = false;
    this.bank.revise(() => belief);
    for (const direction of directions) this.learner.forgetSince(direction, sinceSeconds);
    this.path = unadapted(this.path);
    this.monitor.reset(directions);
  }
}
