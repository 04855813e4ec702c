import { perDirection, type Shift, transitShiftSeconds } from '../packet.ts';
import { climb, type Problem, positionAt, type Unknown } from './climb.ts';
import { lawsOf, type PathLaws, plainTraits, TRAITS, type Trait, type Traits } from './path-noise.ts';
import type { Representative } from './residual-log.ts';
import { countOf, freshStart, type Scales, scalesOf } from './scales.ts';

/** An account of the noise that frees the first few traits, and the log-evidence that it must win by. */
interface Model {
  readonly freeTraits: number;
  readonly penalty: number;
}

interface Fit {
  readonly traits: Traits;
  readonly score: number;
  readonly offsetVariance: number;
}

const SHARED_TRAITS = TRAITS.indexOf('queueOddsTilt');
/**
 * A shift of one direction's law looks exactly like an offset. While both directions have one law, any error in it
 * cancels, so they are allowed to differ only as far as the evidence demands.
 */
const MODELS: readonly Model[] = [
  { freeTraits: SHARED_TRAITS, penalty: 0 },
  { freeTraits: TRAITS.indexOf('queueTilt'), penalty: 3 },
  { freeTraits: TRAITS.length, penalty: 12 },
];
/**
 * A floor that keeps moving is no sharp anchor, and leaves every model a little wrong. A difference between the
 * directions must then gain this much for each packet and each trait that it frees.
 */
const RESTLESS_PENALTY = 0.03;
const WARM_STEPS = 4;
const FRESH_STEPS = 8;

/** Fits the delay laws, and the floors that they stand on, to the filter's residuals. */
export class NoiseLearner {
  laws: PathLaws;
  /** How much doubt about the laws adds to the variance of the offset. */
  anchorVariance = 0;
  private fits: Fit[];
  private round = 0;

  /** Until the first fit, the laws are a guess: mostly one-sided, about this wide, and now and then queued. */
  constructor(scatterSeconds: number) {
    const traits = plainTraits(0.4 * scatterSeconds, 0.7 * scatterSeconds, 10 * scatterSeconds, 0.15);
    this.laws = lawsOf(traits);
    this.fits = [{ traits, score: 0, offsetVariance: 0 }];
  }

  get isGuessing(): boolean {
    return this.round === 0;
  }

  /**
   * Returns how the estimates must move to stand on the new laws' floors. `restlessShare` is how much of the time the
   * floor has seemed to move.
   */
  learn(residuals: readonly Representative[], restlessShare: number): Shift {
    const tiltPenalty = RESTLESS_PENALTY * restlessShare * countOf(residuals);
    const scales = scalesOf(residuals);
    const fits: Fit[] = [];
    for (const [index, { freeTraits, penalty }] of MODELS.entries()) {
      const model = { freeTraits, penalty: penalty + tiltPenalty * (freeTraits - SHARED_TRAITS) };
      const problem = problemOf(residuals, scales, model);
      const starts = [this.fits[index], fits[index - 1]].flatMap((fit) => (fit ? [fit.traits] : []));
      const candidates = [fitFrom(problem, model, likeliest(problem, starts), WARM_STEPS)];
      // The two simpler models take turns at a fresh start.
      if (index === this.round % 2) {
        candidates.push(fitFrom(problem, model, freshStart(scales, this.round), FRESH_STEPS));
      }
      fits.push(best(candidates));
    }
    this.round++;
    const chosen = best(fits);
    if (!Number.isFinite(chosen.score)) return { offsetSeconds: 0, delaySeconds: 0 };
    const { offsetSeconds, delaySeconds } = chosen.traits;
    this.laws = lawsOf(chosen.traits);
    this.anchorVariance = spreadAround(chosen, fits);
    this.fits = fits.map((fit) => ({
      ...fit,
      traits: {
        ...fit.traits,
        offsetSeconds: fit.traits.offsetSeconds - offsetSeconds,
        delaySeconds: fit.traits.delaySeconds - delaySeconds,
      },
    }));
    return { offsetSeconds, delaySeconds };
  }
}

function problemOf(residuals: readonly Representative[], scales: Scales, model: Model): Problem {
  const { resolutionSeconds, spreadSeconds, tailSeconds } = scales;
  const centre = plainTraits(Math.min(resolutionSeconds, spreadSeconds) / 2, spreadSeconds, tailSeconds, 0.1);
  const unknownOf = (trait: Trait): Unknown =>
    trait.endsWith('Seconds')
      ? { mean: 0, deviation: 10 * (spreadSeconds + resolutionSeconds), unit: resolutionSeconds }
      : { mean: centre[trait], deviation: trait.endsWith('Tilt') ? 1.5 : 2.5, unit: 1 };
  return {
    unknowns: TRAITS.slice(0, model.freeTraits).map(unknownOf),
    counts: residuals.map(({ count }) => count),
    logLikelihoods(point) {
      const traits = traitsAt(point);
      const laws = lawsOf(traits);
      const floors = perDirection((direction) => transitShiftSeconds(traits, direction));
      return residuals.map(({ direction, missSeconds, variance }) =>
        Math.log(laws[direction].likelihood({ missSeconds: missSeconds - floors[direction], variance }).density),
      );
    },
  };
}

/** Traits that the point leaves out are tilts, and stay at 0. */
function traitsAt(point: readonly number[]): Traits {
  const traits = plainTraits(1, 1, 1, 0.5);
  return Object.assign(traits, Object.fromEntries(point.map((value, index) => [TRAITS[index], value])));
}

function pointOf(problem: Problem, traits: Traits): number[] {
  return TRAITS.slice(0, problem.unknowns.length).map((trait) => traits[trait]);
}

function likeliest(problem: Problem, starts: readonly Traits[]): Traits {
  return best(starts.map((traits) => ({ traits, score: positionAt(problem, pointOf(problem, traits)).height }))).traits;
}

function fitFrom(problem: Problem, model: Model, start: Traits, steps: number): Fit {
  const { point, height, firstVariance } = climb(problem, pointOf(problem, start), steps);
  return { traits: traitsAt(point), score: height - model.penalty, offsetVariance: firstVariance };
}

function best<T extends { readonly score: number }>(candidates: readonly T[]): T {
  return candidates.reduce((leader, candidate) => (candidate.score > leader.score ? candidate : leader));
}

function spreadAround(chosen: Fit, fits: readonly Fit[]): number {
  let total = 0;
  let variance = 0;
  for (const { traits, score, offsetVariance } of fits) {
    const weight = Math.exp(score - chosen.score);
    total += weight;
    variance += weight * (offsetVariance + (traits.offsetSeconds - chosen.traits.offsetSeconds) ** 2);
  }
  return variance / total;
}
