import type { Packet, Residual } from '../../packet.ts';
import { clamp } from '../../units.ts';
import type { DelayDistribution } from '../delay/distribution.ts';
import { collapse, type Gaussian, type WeightedGaussian } from '../statistics.ts';
import { type Belief, DELAY, withExact, withMoreWander } from './belief.ts';
import { loosened } from './dynamics.ts';
import { Filter } from './filter.ts';
import { LeadHistory } from './lead-history.ts';
import {
  clockNeighbours,
  isSamePath,
  type NoiseModel,
  pathNeighbours,
  priorOf,
  processNoiseOf,
  USUAL_MODEL,
} from './noise-models.ts';

/** What both directions together say of a packet that does not fit. */
export type Cause = 'clock' | 'path' | 'unknown';

interface Member {
  readonly model: NoiseModel;
  readonly filter: Filter;
  /** Recent log-likelihood, less the leader's. */
  score: number;
  /** Log-likelihood that it has won faster than it may be counted. */
  deferred: number;
}

/** One outlier must not hand the lead to a filter that followed it. */
const MOST_EVIDENCE_PER_PACKET = 4;
/** Delays wander slowly, so on a path that has been steady, a few packets must not be enough to show it. */
const MOST_PATH_EVIDENCE_PER_PACKET = 0.6;
/** Long enough to tell slow kinds of wander apart. */
const EVIDENCE_LIFETIME_SECONDS = 4000;
/** A filter this far behind is dropped until it is recruited again, which saves most of the work. */
const DROPPING_SCORE = -9.5;
/** A recruit starts below the score at which it would count in the estimate. */
const RECRUIT_SCORE = -7;
const NEGLIGIBLE_SCORE = -6;
/** These bound the work for each packet. */
const MOST_MEMBERS = 16;
const MEMBERS_WHILE_CALM = 4;
/**
 * A moving floor and an unusual clock look alike. The clock then loses this score for each factor of e from a
 * crystal.
 */
const UNUSUAL_CLOCK_PENALTY = 10;
/** Fits differ by chance, so the scale of wander that has been learned keeps this share at each new one. */
const KEPT_SCALE_SHARE = 0.7;

/**
 * Multiple-model estimation: filters with different process noise run side by side, each weighted by how well it has
 * predicted lately. Only a few run at a time, and the others are recruited now and then from the leader's belief.
 */
export class Bank {
  readonly history = new LeadHistory();
  private members: Member[];
  private leading: Member;
  private widthSeconds: number;
  private upstreamSeconds = 0;
  private scoredSeconds: number;

  constructor(belief: Belief, widthSeconds: number, withRivals: boolean) {
    this.widthSeconds = widthSeconds;
    this.scoredSeconds = belief.atSeconds;
    this.leading = { model: USUAL_MODEL, filter: new Filter(this.noiseOf(USUAL_MODEL), belief), score: 0, deferred: 0 };
    this.members = [this.leading];
    if (!withRivals) return;
    this.enlist([...clockNeighbours(USUAL_MODEL, Number.POSITIVE_INFINITY), ...pathNeighbours(USUAL_MODEL)], priorOf);
  }

  get leader(): Filter {
    return this.leading.filter;
  }

  /** `residual` is the leader's. `isOneWay` says that the other direction is being left out. */
  observe(packet: Packet, distribution: DelayDistribution, residual: Residual, cause: Cause, isOneWay: boolean): void {
    const { history, leading } = this;
    if (packet.upstreamSeconds !== this.upstreamSeconds) this.scaleNoise(this.widthSeconds, packet.upstreamSeconds);
    const density = this.leader.observe(packet, distribution, residual);
    const kept = Math.exp(-Math.max(0, packet.atSeconds - this.scoredSeconds) / EVIDENCE_LIFETIME_SECONDS);
    const penalty = UNUSUAL_CLOCK_PENALTY * history.movingFloorShare * (1 - kept);
    this.scoredSeconds = Math.max(this.scoredSeconds, packet.atSeconds);
    for (const member of this.members) {
      if (member === leading) continue;
      const evidence = history.evidenceWeight * Math.log(member.filter.observe(packet, distribution) / density);
      const unusualness = member.model.oscillator.distanceFromCrystal - leading.model.oscillator.distanceFromCrystal;
      // Old evidence fades, but one direction alone cannot show how the path wanders, so no such rival may rise by
      // that.
      const restingScore = isOneWay && !isSamePath(member.model, leading.model) ? RECRUIT_SCORE : 0;
      member.score =
        restingScore +
        kept * (member.score - restingScore) -
        penalty * unusualness +
        this.count(member, evidence, cause);
    }
    this.rank();
    history.add(this.leading.model);
    if (history.isCalm && this.members.length > MEMBERS_WHILE_CALM) this.keepBest(MEMBERS_WHILE_CALM);
    if (!history.takeRecruitingTurn()) return;
    this.recruitClocks(0, 0);
    if (history.isFloorMoving || !history.isFollowingShock) this.recruitPaths();
  }

  /** Gives other clock models a chance, as if they had been running for the last `suspectSeconds`. */
  recruitClocks(mostWander: number, suspectSeconds: number): void {
    this.recruit(clockNeighbours(this.leading.model, mostWander), suspectSeconds);
  }

  recruitPaths(): void {
    this.recruit(pathNeighbours(this.leading.model));
  }

  /** The weighted mean of what the filters believe, with a variance that includes their disagreement. */
  blend(ask: (filter: Filter) => Gaussian): Gaussian {
    const parts: WeightedGaussian[] = [];
    for (const { filter, score } of this.members) {
      if (score < NEGLIGIBLE_SCORE) continue;
      const { mean, variance } = ask(filter);
      parts.push({ weight: Math.exp(score), mean, variance });
    }
    return collapse(parts);
  }

  /** A bank that has the same clock, and knows nothing of how the path wanders. */
  onNewPath(): Bank {
    return new Bank(withExact(this.leader.settled(), DELAY), this.widthSeconds, true);
  }

  /** Gives each filter a new belief in place of its own. */
  revise(revision: (belief: Belief) => Belief): void {
    for (const { filter } of this.members) filter.adopt(revision(filter.settled()));
  }

  /** Takes the width of a mode from a new fit. The path's process noise is in that unit. */
  rescale(widthSeconds: number): void {
    const kept = this.history.isFloorMoving ? KEPT_SCALE_SHARE : 0;
    this.scaleNoise(widthSeconds * (this.widthSeconds / widthSeconds) ** kept, this.upstreamSeconds);
  }

  private scaleNoise(widthSeconds: number, upstreamSeconds: number): void {
    this.widthSeconds = widthSeconds;
    this.upstreamSeconds = upstreamSeconds;
    for (const { filter, model } of this.members) filter.noise = this.noiseOf(model);
  }

  /** How much of a packet's evidence counts now. What is over the limit counts later, so that the sum has no bias. */
  private count(member: Member, evidence: number, cause: Cause): number {
    const won = member.deferred + clamp(evidence, -MOST_EVIDENCE_PER_PACKET, MOST_EVIDENCE_PER_PACKET);
    const most = this.mostEvidenceFor(member.model, cause);
    const counted = Math.min(won, most);
    if (most > 0 || evidence < 0) member.deferred = won - counted;
    return counted;
  }

  /** A path model can follow a clock for a while, and a clock model a queue. Neither may win the lead by that. */
  private mostEvidenceFor(model: NoiseModel, cause: Cause): number {
    const { history, leading } = this;
    if (cause === 'path' && model.oscillator !== leading.model.oscillator) return 0;
    if (history.isFloorMoving || isSamePath(model, leading.model)) return MOST_EVIDENCE_PER_PACKET;
    return cause === 'clock' || history.isFollowingShock ? 0 : MOST_PATH_EVIDENCE_PER_PACKET;
  }

  private noiseOf(model: NoiseModel): Filter['noise'] {
    return processNoiseOf(model, this.widthSeconds, this.upstreamSeconds);
  }

  private recruit(models: readonly NoiseModel[], suspectSeconds = 0): void {
    const leadersPrior = this.leading.model.oscillator.prior;
    const scoreOf = ({ oscillator }: NoiseModel): number =>
      RECRUIT_SCORE + Math.max(0, oscillator.prior - leadersPrior);
    this.enlist(models, scoreOf, suspectSeconds);
  }

  private enlist(models: readonly NoiseModel[], scoreOf: (model: NoiseModel) => number, suspectSeconds = 0): void {
    this.keepBest(MOST_MEMBERS);
    for (const model of models) {
      const isSame = (other: Member): boolean =>
        other.model.oscillator === model.oscillator && isSamePath(other.model, model);
      if (this.members.some(isSame)) continue;
      const noise = this.noiseOf(model);
      const belief = loosened(withMoreWander(this.leader.belief, this.leader.noise, noise), noise, suspectSeconds);
      this.members.push({ model, filter: new Filter(noise, belief), score: scoreOf(model), deferred: 0 });
    }
  }

  private keepBest(count: number): void {
    this.members = this.members.sort((a, b) => b.score - a.score).slice(0, count);
  }

  private rank(): void {
    for (const member of this.members) if (member.score > this.leading.score) this.leading = member;
    const topScore = this.leading.score;
    for (const member of this.members) member.score -= topScore;
    if (!this.members.every(isKept)) this.members = this.members.filter(isKept);
  }
}

function isKept({ score }: Member): boolean {
  return score > DROPPING_SCORE;
}
