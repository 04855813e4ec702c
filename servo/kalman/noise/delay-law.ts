import type { Residual } from '../packet.ts';
import { millsRatio, normalDensity, normalTail } from './normal.ts';

/** With this chance, a packet waits for an exponentially distributed time. */
export interface Wait {
  readonly chance: number;
  readonly meanSeconds: number;
}

export interface LawShape {
  /** The standard deviation of the noise that goes either way. */
  readonly blurSeconds: number;
  readonly waits: readonly Wait[];
  /** The chances of a packet that tells nothing, far above or below the floor. */
  readonly lateStrayChance: number;
  readonly earlyStrayChance: number;
}

/** The density of a residual, with its first two derivatives by the miss. */
export interface Likelihood {
  density: number;
  slope: number;
  curvature: number;
}

interface Term {
  readonly share: number;
  readonly meanSeconds: number;
}

/** Partial fractions need distinct means. */
const LEAST_MEAN_RATIO = 1.1;
/** A wait this much shorter than the blur only moves it, and the exact formulas would cancel to noise. */
const SHORT_WAIT_RATIO = 50;
/** The normal density is nothing this many deviations out. */
const FAR_DEVIATIONS = 8;
const CONGESTED_CHANCE = 0.9;

/**
 * How far above the path's floor a packet lands: Gaussian blur plus a few exponential waits, or else a stray.
 * Waiting only ever adds delay, so a packet near the floor tells far more than a slow one.
 */
export class DelayLaw {
  readonly shape: LawShape;
  /** The scatter of the packets that meet no queue. */
  readonly jitterSeconds: number;
  private readonly terms: readonly Term[];

  /** At least one wait must have a chance of 1. */
  constructor(shape: LawShape) {
    this.shape = shape;
    this.terms = partialFractions(separated(shape.waits));
    const certain = shape.waits.filter((wait) => wait.chance === 1);
    this.jitterSeconds = Math.hypot(shape.blurSeconds, ...certain.map((wait) => wait.meanSeconds));
  }

  /** This law behind one more queue, which most packets meet. */
  congested(meanSeconds: number): DelayLaw {
    return new DelayLaw({ ...this.shape, waits: [...this.shape.waits, { chance: CONGESTED_CHANCE, meanSeconds }] });
  }

  likelihood({ missSeconds, variance }: Residual): Likelihood {
    const { blurSeconds, lateStrayChance, earlyStrayChance } = this.shape;
    const widthSeconds = Math.sqrt(variance + blurSeconds * blurSeconds);
    const sum = { density: 0, slope: 0, curvature: 0 };
    const usualChance = 1 - lateStrayChance - earlyStrayChance;
    for (const { share, meanSeconds } of this.terms) {
      addBlurredWait(sum, usualChance * share, missSeconds, widthSeconds, meanSeconds);
    }
    const strayChance = missSeconds > 0 ? lateStrayChance : earlyStrayChance;
    const reachSeconds = 3 * (widthSeconds + this.jitterSeconds);
    const distance = 1 + Math.abs(missSeconds) / reachSeconds;
    sum.density = Math.max(sum.density, 0) + strayChance / (2 * reachSeconds * distance * Math.sqrt(distance));
    return sum;
  }

  /** The chance that a packet, strays aside, comes later than this one. */
  chanceOfLater({ missSeconds, variance }: Residual): number {
    const widthSeconds = Math.sqrt(variance + this.shape.blurSeconds ** 2);
    const sum = { density: normalTail(missSeconds / widthSeconds), slope: 0, curvature: 0 };
    for (const { share, meanSeconds } of this.terms) {
      addBlurredWait(sum, share * meanSeconds, missSeconds, widthSeconds, meanSeconds);
    }
    return Math.min(Math.max(sum.density, 0), 1);
  }
}

/** Adds the density of a Gaussian plus an exponential, and its derivatives. */
function addBlurredWait(sum: Likelihood, share: number, miss: number, width: number, mean: number): void {
  if (width > SHORT_WAIT_RATIO * mean) {
    const z = (miss - mean) / width;
    const density = (share * normalDensity(z)) / width;
    sum.density += density;
    sum.slope -= (density * z) / width;
    sum.curvature += (density * (z * z - 1)) / (width * width);
    return;
  }
  const z = miss / width;
  const edge = width / mean - z;
  const bell = Math.abs(z) < FAR_DEVIATIONS ? normalDensity(z) : 0;
  const nearEdge = bell > 0 ? bell * millsRatio(Math.abs(edge)) : 0;
  const density =
    (edge >= 0 ? nearEdge : Math.exp((0.5 * width * width) / (mean * mean) - miss / mean) - nearEdge) / mean;
  const slope = (bell / width - density) / mean;
  sum.density += share * density;
  sum.slope += share * slope;
  sum.curvature += (share * ((-bell * z) / (width * width) - slope)) / mean;
}

function separated(waits: readonly Wait[]): Wait[] {
  let leastSeconds = 0;
  return waits
    .toSorted((a, b) => a.meanSeconds - b.meanSeconds)
    .map(({ chance, meanSeconds }) => {
      const wait = { chance, meanSeconds: Math.max(meanSeconds, leastSeconds) };
      leastSeconds = LEAST_MEAN_RATIO * wait.meanSeconds;
      return wait;
    });
}

/** A sum of exponential waits has the density of a mixture of them, in which a share may be negative. */
function partialFractions(waits: readonly Wait[]): Term[] {
  return waits.map((wait) => {
    let share = wait.chance;
    for (const other of waits) {
      if (other !== wait) share *= 1 + (other.chance * other.meanSeconds) / (wait.meanSeconds - other.meanSeconds);
    }
    return { share, meanSeconds: wait.meanSeconds };
  });
}
