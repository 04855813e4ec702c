import { median } from '../../servo/median.ts';
import { clamp } from '../../servo/units.ts';
import type { HopRun, HopState } from './hop-run.ts';

/** Holdovers are measured up to this share of a run, which then still holds several. Longer ones are extrapolated. */
const LONGEST_MEASURED_SHARE = 1 / 8;
/** A mean square error grows as t² from a wrong skew, and as t⁵ from a random walk of the skew's rate. */
const GROWTH_POWERS = [2, 5] as const;
/**
 * Caps the exponent of the amplification, so that one noisy run of a short chain cannot inflate a long one's forecast.
 */
const MOST_AMPLIFYING_POWER = 0.5;

/** The median over the runs, so that one unlucky run does not decide. */
export function meanSquareError(runs: readonly HopRun[]): number {
  return median(runs.map((run) => meanProduct(run, run)));
}

/** A simulated chain: its length, and the run of its last hop. */
export interface ChainRun {
  readonly hops: number;
  readonly last: HopRun;
}

/**
 * The ratio of a chain's RMS error to one hop's. Independent errors add in quadrature, and correlated ones linearly. A
 * servo also amplifies some of its master's error: `chain` measures that, and it is extrapolated as a power law.
 */
export function chainGain(runs: readonly HopRun[], chain: ChainRun | undefined): (hops: number) => number {
  const correlation = hopCorrelation(runs);
  const summed = (hops: number): number => Math.sqrt(hops * (1 + (hops - 1) * correlation));
  if (!chain) return summed;
  const excess = Math.sqrt(meanSquareError([chain.last]) / meanSquareError(runs)) / summed(chain.hops);
  const power = clamp(Math.log(excess) / Math.log(chain.hops) || 0, 0, MOST_AMPLIFYING_POWER);
  return (hops) => summed(hops) * hops ** power;
}

/**
 * The correlation between the errors of identical hops, from 0 to 1, as an asymmetry or simultaneous congestion causes.
 * Runs with different seeds share only that part. The lowest value of any pair is used, since the rest is chance.
 */
function hopCorrelation(runs: readonly HopRun[]): number {
  const correlations = runs.flatMap((a, index) =>
    runs.slice(index + 1).map((b) => meanProduct(a, b) / Math.sqrt(meanProduct(a, a) * meanProduct(b, b)) || 0),
  );
  return clamp(Math.min(...correlations), 0, 1);
}

/** What the mean square error gains when the clock runs for `seconds` on the skew that it last estimated. */
export function holdoverGrowth(runs: readonly HopRun[], seconds: number): number {
  const { stepSeconds = 1, states = [] } = runs[0] ?? {};
  const growthAfter = (steps: number): number => mean(runs.map((run) => measuredGrowth(run, steps)));
  const [steps, mostSteps] = [seconds / stepSeconds, Math.floor(states.length * LONGEST_MEASURED_SHARE)];
  if (steps <= mostSteps) {
    const [whole, share] = [Math.floor(steps), steps % 1];
    return ((1 - share) * Math.sqrt(growthAfter(whole)) + share * Math.sqrt(growthAfter(whole + 1))) ** 2;
  }
  const power = Math.log(growthAfter(mostSteps) / growthAfter(Math.round(mostSteps / 4))) / Math.log(4);
  return growthAfter(mostSteps) * (steps / mostSteps) ** clamp(power || 0, ...GROWTH_POWERS);
}

/** Takes every sample of the run as the start of a holdover. */
function measuredGrowth({ states, stepSeconds }: HopRun, steps: number): number {
  const gains = states.slice(steps).map((end, index) => {
    const { errorSeconds, freeRunningSeconds, estimatedSkew } = states[index] as HopState;
    const driftSeconds = end.freeRunningSeconds - freeRunningSeconds - estimatedSkew * steps * stepSeconds;
    return (errorSeconds + driftSeconds) ** 2 - errorSeconds ** 2;
  });
  return Math.max(0, mean(gains));
}

function meanProduct(a: HopRun, b: HopRun): number {
  return mean(a.states.map(({ errorSeconds }, index) => errorSeconds * (b.states[index]?.errorSeconds ?? 0)));
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
