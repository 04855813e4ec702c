import type { Packet, Residual } from '../../packet.ts';
import { clamp } from '../../units.ts';
import type { DelayDistribution } from '../delay/distribution.ts';
import { collapse, type Gaussian, type WeightedGaussian } from '../statistics.ts';
import { TUNING } from '../tuning.ts';
import { type Belief, type ProcessNoise, withMoreWander } from './belief.ts';
import { loosened } from './dynamics.ts';
import { Filter } from './filter.ts';
import type { ModelHistory } from './model-history.ts';
import {
  type ClockModel,
  processNoiseOf,
  rivalClocks,
  UNSTABLE_CLOCKS,
  USUAL_CLOCK,
  unusualnessOf,
  type Widths,
} from './noise-models.ts';

interface Member {
  readonly clock: ClockModel;
  filter: Filter;
  weight: number;
  /** The evidence that it has lost to the leader since it last had the best of it. */
  lost: number;
}

const SECONDS_BETWEEN_MIXING = 8;
/** A filter with less weight is left out of the estimate, which saves work. */
const NEGLIGIBLE_WEIGHT = 2e-3;

/**
 * Multiple-model estimation: filters for different clocks run side by side, each weighted by how well it has
 * predicted. A clock can change at any time, so a little weight keeps flowing from the leader to its rivals. They share
 * one view of whether the path wanders, which changes only after the other has predicted better for a while.
 */
export class Bank {
  readonly history: ModelHistory;
  private members: Member[];
  /** The leader's clock under the other view of the path's wander, and the evidence that it has won. */
  private trial: { readonly filter: Filter; won: number; latest: number } | undefined;
  private leading: Member;
  private widths: Widths;
  private readonly startedSeconds: number;
  private upstreamSeconds = 0;
  /** Undefined until the rivals are started. */
  private mixedSeconds: number | undefined;

  constructor(belief: Belief, widths: Widths, history: ModelHistory) {
    this.widths = widths;
    this.history = history;
    this.startedSeconds = belief.atSeconds;
    const clock = UNSTABLE_CLOCKS.find((one) => history.oddsOf(one) > 1 / 4) ?? USUAL_CLOCK;
    this.leading = { clock, filter: new Filter(this.noiseOf(clock), belief), weight: 1, lost: 0 };
    this.members = [this.leading];
  }

  get leader(): Filter {
    return this.leading.filter;
  }

  /** `residual` is the leader's. `hasWitness` says that the other direction would show a move of the clock too. */
  observe(packet: Packet, distribution: DelayDistribution, residual: Residual, hasWitness: boolean): void {
    const { leading, history } = this;
    if (packet.upstreamSeconds !== this.upstreamSeconds) this.rescale(this.widths, packet.upstreamSeconds);
    const density = leading.filter.observe(packet, distribution, residual);
    const evidenceFor = (filter: Filter, lateShare: number): number => {
      const own = filter.residual(packet);
      const evidence = Math.log(filter.observe(packet, distribution, own) / density);
      // A queue would explain a later packet as well as this rival does.
      const share = own.missSeconds < residual.missSeconds ? lateShare : 1;
      return share * clamp(evidence, -TUNING.mostEvidencePerPacket, TUNING.mostEvidencePerPacket);
    };
    for (const member of this.members) {
      if (member === leading) continue;
      const evidence = history.evidenceWeight * evidenceFor(member.filter, hasWitness ? TUNING.lateEvidenceShare : 1);
      member.weight *= Math.exp(evidence);
      member.lost = Math.max(0, member.lost - evidence);
    }
    // Until a path has been uneven for a while, what only one direction or only late packets show is no wander.
    const trust = history.meter.suspicion;
    if (this.trial) this.trial.latest += (hasWitness ? 1 : trust) * evidenceFor(this.trial.filter, trust);
    this.normalise();
    const seconds = packet.atSeconds - (this.mixedSeconds ?? packet.atSeconds);
    if (seconds > SECONDS_BETWEEN_MIXING) this.mix(packet.atSeconds, Math.min(seconds, 4 * SECONDS_BETWEEN_MIXING));
  }

  /** Starts the other clocks at their prior odds. */
  startRivals(atSeconds: number): void {
    if (this.mixedSeconds !== undefined) return;
    this.mixedSeconds = atSeconds;
    this.favour(
      rivalClocks(this.leading.clock),
      UNSTABLE_CLOCKS.includes(this.leading.clock) ? NEGLIGIBLE_WEIGHT : 1,
      0,
    );
    this.suspectClock(0);
  }

  /** Gives the unstable clocks a chance, as if they had been running for the last `seconds`. */
  suspectClock(seconds: number): void {
    this.favour(UNSTABLE_CLOCKS, Math.max(seconds, SECONDS_BETWEEN_MIXING) / TUNING.clockModelSeconds, seconds);
  }

  /** The weighted mean of what the filters believe, with a variance that includes their disagreement. */
  blend(ask: (filter: Filter) => Gaussian): Gaussian {
    const parts: WeightedGaussian[] = [];
    for (const { filter, weight } of this.members) {
      if (weight < NEGLIGIBLE_WEIGHT) continue;
      const { mean, variance } = ask(filter);
      parts.push({ weight, mean, variance });
    }
    return collapse(parts);
  }

  /** A vague filter's skew is mostly noise, which holdover would multiply, so each counts by its precision too. */
  skewAt(atSeconds: number): Gaussian {
    const parts = this.members
      .map(({ filter, weight }) => ({ weight, ...filter.skewAt(atSeconds) }))
      .filter(({ weight }) => weight >= NEGLIGIBLE_WEIGHT);
    const { mean } = collapse(parts.map((part) => ({ ...part, weight: part.weight / (part.variance + 1e-30) })));
    return { mean, variance: collapse(parts).variance };
  }

  /** Gives each filter a new belief in place of its own. */
  revise(revision: (belief: Belief) => Belief): void {
    for (const { filter } of this.members) filter.adopt(revision(filter.settled()));
    this.trial = undefined;
  }

  /** The path's process noise is in units of these widths. */
  rescale(widths: Widths, upstreamSeconds = this.upstreamSeconds): void {
    this.widths = widths;
    this.upstreamSeconds = upstreamSeconds;
    for (const { filter, clock } of this.members) filter.noise = this.noiseOf(clock);
  }

  private mix(atSeconds: number, seconds: number): void {
    this.mixedSeconds = atSeconds;
    this.history.add(this.members, seconds);
    // A moving floor and an unusual clock look alike.
    const penalty = TUNING.unusualClockPenalty * this.history.wanderingShare * seconds;
    for (const member of this.members) member.weight *= Math.exp(-penalty * unusualnessOf(member.clock));
    const rivals = rivalClocks(this.leading.clock);
    this.members = this.members.filter(
      ({ clock, weight, lost }) => rivals.includes(clock) || weight > NEGLIGIBLE_WEIGHT || lost < TUNING.lostEvidence,
    );
    this.favour(rivals, seconds / TUNING.clockModelSeconds, 0);
    // A young filter is a little too sure, so any wander would predict better.
    if (atSeconds - this.startedSeconds > TUNING.lastingSeconds / 2) this.judgeWander(seconds);
  }

  private judgeWander(seconds: number): void {
    const { history, trial, leading } = this;
    const most = TUNING.mostWanderEvidencePerSecond * seconds;
    const won = trial ? trial.won + clamp(trial.latest, -most, most) : Number.NEGATIVE_INFINITY;
    const isMeasured =
      history.meter.sureVariance > (TUNING.wanderWidths * (this.widths.downSeconds + this.widths.backSeconds)) ** 2;
    if (
      history.isWandering
        ? won > TUNING.steadyEvidence && !isMeasured
        : won > TUNING.wanderEvidence + unusualnessOf(leading.clock) * Number(leading.clock.deviation > 1e-7) ||
          isMeasured
    ) {
      history.isWandering = !history.isWandering;
      for (const member of this.members) member.filter = this.branch(member.filter, this.noiseOf(member.clock), 0);
      this.trial = undefined;
      return;
    }
    const noise = this.noiseOf(leading.clock, !history.isWandering);
    const isLost = !trial || won < -TUNING.lostEvidence;
    this.trial = isLost
      ? { filter: this.branch(this.leader, noise, 0), won: 0, latest: 0 }
      : { filter: trial.filter, won, latest: 0 };
    this.trial.filter.noise = noise;
  }

  private favour(clocks: readonly ClockModel[], chance: number, suspectSeconds: number): void {
    for (const clock of clocks) {
      let member = this.members.find((one) => one.clock === clock);
      if (member === this.leading) continue;
      if (!member || (member.lost > TUNING.lostEvidence && member.weight < NEGLIGIBLE_WEIGHT)) {
        const filter = this.branch(this.leader, this.noiseOf(clock), suspectSeconds);
        member = { clock, filter, weight: 0, lost: 0 };
        this.members = [...this.members.filter((one) => one.clock !== clock), member];
      }
      member.weight += chance * this.history.oddsOf(clock);
    }
    this.normalise();
  }

  /** A filter for another noise, as if that had been at work for the last `seconds`. */
  private branch(from: Filter, noise: ProcessNoise, seconds: number): Filter {
    return new Filter(noise, loosened(withMoreWander(from.settled(), from.noise, noise), noise, seconds));
  }

  private normalise(): void {
    let total = 0;
    for (const member of this.members) {
      total += member.weight;
      if (member.weight > this.leading.weight) this.leading = member;
    }
    for (const member of this.members) member.weight /= total;
    this.leading.lost = 0;
  }

  private noiseOf(clock: ClockModel, isWandering = this.history.isWandering): ProcessNoise {
    return processNoiseOf(clock, isWandering, this.widths, this.upstreamSeconds);
  }
}
