import { clamp } from '../../units.ts';
import type { DelayLaw } from '../noise/delay-law.ts';
import type { Packet } from '../packet.ts';
import type { Belief } from './dynamics.ts';
import { Filter, type Gaussian, type Verdict } from './filter.ts';
import { LeadRecord } from './lead-record.ts';
import { isSameTemper, neighboursOf, priorOf, processNoiseOf, type Temper, USUAL_TEMPER } from './tempers.ts';

interface Member {
  readonly temper: Temper;
  readonly filter: Filter;
  /** Recent log-likelihood, less the leader's. */
  score: number;
  weight: number;
}

/** One packet alone must not hand the lead to a filter that swallowed it. */
const MOST_EVIDENCE_PER_PACKET = 4;
const EVIDENCE_LIFETIME_SECONDS = 4000;
/** A filter this far behind drops out until it is recruited again, which saves most of the work. */
const DROPPING_SCORE = -9.5;
const RECRUIT_SCORE = -7;
const NEGLIGIBLE_WEIGHT = 2e-3;

/** Filters with different process noise, side by side, each weighted by how well it has predicted lately. */
export class Bank {
  readonly record = new LeadRecord();
  private members: Member[] = [];
  private leading: Member;
  private jitterSeconds: number;
  private upstreamSeconds = 0;
  private scoredSeconds: number;
  private packetsSinceRecruiting = 0;

  constructor(belief: Belief, jitterSeconds: number, withRivals: boolean) {
    this.jitterSeconds = jitterSeconds;
    this.scoredSeconds = belief.atSeconds;
    this.leading = this.enlist(USUAL_TEMPER, belief, 0);
    if (withRivals) this.enlistNeighbours(priorOf);
  }

  get leader(): Filter {
    return this.leading.filter;
  }

  /** Returns the leader's verdict. It may be given a law of its own, which the others must then beat. */
  observe(packet: Packet, law: DelayLaw, leadersLaw = law): Verdict {
    if (packet.upstreamSeconds !== this.upstreamSeconds) this.scaleNoise(this.jitterSeconds, packet.upstreamSeconds);
    const verdict = this.leader.observe(packet, leadersLaw);
    const kept = Math.exp(-Math.max(0, packet.atSeconds - this.scoredSeconds) / EVIDENCE_LIFETIME_SECONDS);
    this.scoredSeconds = Math.max(this.scoredSeconds, packet.atSeconds);
    for (const member of this.members) {
      if (member === this.leading) continue;
      const evidence = this.record.credence * Math.log(member.filter.observe(packet, law).density / verdict.density);
      member.score = kept * member.score + clamp(evidence, -MOST_EVIDENCE_PER_PACKET, MOST_EVIDENCE_PER_PACKET);
    }
    this.rank();
    this.record.add(this.leading.temper);
    if (++this.packetsSinceRecruiting >= this.record.packetsBetweenRecruiting) this.recruit();
    return verdict;
  }

  /** Gives the leader's neighbours that are not in the running a chance, starting from its belief. */
  recruit(): void {
    const leadersPrior = this.leading.temper.oscillator.prior;
    this.enlistNeighbours(({ oscillator }) => RECRUIT_SCORE + Math.max(0, oscillator.prior - leadersPrior));
  }

  /** The weighted mean of what the filters believe, with a variance that includes their disagreement. */
  blend(ask: (filter: Filter) => Gaussian): Gaussian {
    const centre = ask(this.leader);
    let total = 1;
    let sum = 0;
    let squares = centre.variance;
    for (const { filter, weight } of this.members) {
      if (weight < NEGLIGIBLE_WEIGHT || filter === this.leader) continue;
      const { mean, variance } = ask(filter);
      total += weight;
      sum += weight * (mean - centre.mean);
      squares += weight * (variance + (mean - centre.mean) ** 2);
    }
    return { mean: centre.mean + sum / total, variance: squares / total - (sum / total) ** 2 };
  }

  /** The process noise of the oscillator, as the filters' weights have it. */
  wander(): { skew: number; drift: number } {
    const typical = (variance: (filter: Filter) => number): number =>
      this.blend((filter) => ({ mean: Math.sqrt(variance(filter)), variance: 0 })).mean;
    return { skew: typical(({ noise }) => noise.skew), drift: typical(({ noise }) => noise.drift) };
  }

  /** Gives each filter a new belief in place of its own. */
  revise(revision: (belief: Belief) => Belief): void {
    for (const { filter } of this.members) filter.adopt(revision(filter.settled()));
  }

  scaleNoise(jitterSeconds: number, upstreamSeconds = this.upstreamSeconds): void {
    this.jitterSeconds = jitterSeconds;
    this.upstreamSeconds = upstreamSeconds;
    for (const { filter, temper } of this.members) {
      filter.noise = processNoiseOf(temper, jitterSeconds, upstreamSeconds);
    }
  }

  private enlist(temper: Temper, belief: Belief, score: number): Member {
    const filter = new Filter(processNoiseOf(temper, this.jitterSeconds, this.upstreamSeconds), belief);
    const member = { temper, filter, score, weight: Math.exp(score) };
    this.members.push(member);
    return member;
  }

  private enlistNeighbours(scoreOf: (temper: Temper) => number): void {
    for (const temper of neighboursOf(this.leading.temper)) {
      if (this.members.some((member) => isSameTemper(member.temper, temper))) continue;
      this.enlist(temper, this.leader.belief, scoreOf(temper));
    }
    this.packetsSinceRecruiting = 0;
  }

  private rank(): void {
    for (const member of this.members) if (member.score > this.leading.score) this.leading = member;
    const topScore = this.leading.score;
    for (const member of this.members) {
      member.score -= topScore;
      member.weight = Math.exp(member.score);
    }
    if (!this.members.every(isInTheRunning)) this.members = this.members.filter(isInTheRunning);
  }
}

function isInTheRunning({ score }: Member): boolean {
  return score > DROPPING_SCORE;
}
