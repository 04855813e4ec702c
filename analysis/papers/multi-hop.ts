import { type Covariance, observationCovariance, TwoStateFilter } from '../../servo/baselines/two-state-filter.ts';
import { Random } from '../../simulator/random.ts';

const INTERVAL_SECONDS = 0.1;
const INITIAL_SKEW = 10e-6;
/** The slowest filter here takes some ten thousand intervals to settle. */
const SETTLING_INTERVALS = 30_000;
const SCORED_INTERVALS = 120_000;

export const TIMESTAMP_NOISES_SECONDS = [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2];

/** The variance that each clock's offset and skew gain in one Sync interval. */
export const PAPER_CLOCKS = {
  A: { offset: 1e-14, cross: 0, skew: 1e-18 },
  B: { offset: 1e-12, cross: 0, skew: 1e-16 },
} satisfies Record<string, Covariance>;

/**
 * `printed` is the filter with R as the paper prints it. Its √2·σ²/ΔT off the diagonal is a correlation of 1, so the
 * filter takes one combination of two noisy observations for exact, and cannot average the noise away.
 */
export type Method = 'unfiltered' | 'filtered' | 'printed';

export interface Trial {
  readonly clock: keyof typeof PAPER_CLOCKS;
  readonly method: Method;
  /** The standard deviation of each of the four timestamps, and so of the observed offset. */
  readonly noiseSeconds: number;
}

/** Standard deviations about the grandmaster, just before each correction. */
export interface Deviation {
  readonly offsetSeconds: number;
  readonly skew: number;
}

export interface TrialResult extends Trial {
  readonly hops: readonly [Deviation, Deviation];
}

/** A node of the paper's model, which corrects its offset and skew at once after each exchange. */
class PaperNode {
  offsetSeconds = 0;
  skew = INITIAL_SKEW;
  private readonly trial: Trial;
  private readonly noise: Covariance;
  private readonly filter = new TwoStateFilter(0, 0, { offset: 0, cross: 0, skew: INITIAL_SKEW ** 2 });
  /** The last observed offset, less the correction that followed it. */
  private residualOffsetSeconds = 0;
  private offsetSquares = 0;
  private skewSquares = 0;

  constructor(trial: Trial) {
    this.trial = trial;
    const noise = observationCovariance(trial.noiseSeconds ** 2, INTERVAL_SECONDS);
    this.noise = trial.method === 'printed' ? { ...noise, cross: Math.SQRT2 * noise.cross } : noise;
  }

  drift(random: Random): void {
    const variance = PAPER_CLOCKS[this.trial.clock];
    this.offsetSeconds += this.skew * INTERVAL_SECONDS + Math.sqrt(variance.offset) * random.normal();
    this.skew += Math.sqrt(variance.skew) * random.normal();
  }

  synchronise(masterOffsetSeconds: number, random: Random): void {
    const { filter, trial } = this;
    const observedSeconds = this.offsetSeconds - masterOffsetSeconds + trial.noiseSeconds * random.normal();
    const observedSkew = (observedSeconds - this.residualOffsetSeconds) / INTERVAL_SECONDS;
    if (trial.method === 'unfiltered') {
      this.offsetSeconds -= observedSeconds;
      this.skew -= observedSkew;
      return;
    }
    filter.predict(INTERVAL_SECONDS, PAPER_CLOCKS[trial.clock]);
    filter.update(observedSeconds, observedSkew, this.noise);
    this.offsetSeconds -= filter.offsetSeconds;
    this.skew -= filter.skew;
    this.residualOffsetSeconds = observedSeconds - filter.offsetSeconds;
    filter.offsetSeconds = 0;
    filter.skew = 0;
  }

  score(): void {
    this.offsetSquares += this.offsetSeconds ** 2;
    this.skewSquares += this.skew ** 2;
  }

  deviation(): Deviation {
    return {
      offsetSeconds: Math.sqrt(this.offsetSquares / SCORED_INTERVALS),
      skew: Math.sqrt(this.skewSquares / SCORED_INTERVALS),
    };
  }
}

/**
 * The experiment of Wu and Lü (2016): a perfect master and two hops, which exchange at the same moments.
 *
 * Where the paper leaves room, the clocks' variances are taken per Sync interval, and all four timestamps get the same
 * noise. The filter's skew variance starts at the initial skew squared, not at the process noise, so that it settles
 * within the run.
 */
export function runTrial(trial: Trial, seed: number): TrialResult {
  const random = Random.fromSeed(seed);
  const [first, second] = [new PaperNode(trial), new PaperNode(trial)];
  for (let interval = -SETTLING_INTERVALS; interval < SCORED_INTERVALS; interval++) {
    first.drift(random);
    second.drift(random);
    if (interval >= 0) {
      first.score();
      second.score();
    }
    second.synchronise(first.offsetSeconds, random);
    first.synchronise(0, random);
  }
  return { ...trial, hops: [first.deviation(), second.deviation()] };
}
