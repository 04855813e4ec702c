import { median } from '../../baselines/median.ts';
import { LEAST_NOISE_SECONDS, plainTraits, type Traits } from './path-noise.ts';
import type { Representative } from './residual-log.ts';

/** What quantiles alone say about the residuals: where a fit starts, and what its prior is centred on. */
export interface Scales {
  /** The filter's own typical error: no finer detail of the law can be seen. */
  readonly resolutionSeconds: number;
  readonly lowSeconds: number;
  /** The width of the faster half of the packets. */
  readonly spreadSeconds: number;
  /** The share of packets far beyond that, and how far they typically are. */
  readonly tailChance: number;
  readonly tailSeconds: number;
}

const TAIL_SPREADS = 12;
const LEAST_TAIL_CHANCE = 0.01;

export function scalesOf(residuals: readonly Representative[]): Scales {
  const sorted = residuals.toSorted((a, b) => a.missSeconds - b.missSeconds);
  const lowSeconds = quantile(sorted, 0.05);
  const spreadSeconds = LEAST_NOISE_SECONDS + quantile(sorted, 0.45) - lowSeconds;
  const tail = sorted.filter(({ missSeconds }) => missSeconds > lowSeconds + TAIL_SPREADS * spreadSeconds);
  return {
    resolutionSeconds: LEAST_NOISE_SECONDS + Math.sqrt(median(residuals.map(({ variance }) => variance))),
    lowSeconds,
    spreadSeconds,
    tailChance: Math.max(countOf(tail) / countOf(sorted), LEAST_TAIL_CHANCE),
    tailSeconds: tail.length > 0 ? quantile(tail, 0.5) - lowSeconds : 4 * spreadSeconds,
  };
}

/** The likelihood has several summits, so fits also start, in turn, from a sharp edge, a bell and a busy queue. */
export function freshStart(scales: Scales, turn: number): Traits {
  const { resolutionSeconds, lowSeconds, spreadSeconds, tailChance, tailSeconds } = scales;
  const sharpSeconds = resolutionSeconds / 2;
  const edge = plainTraits(sharpSeconds, 1.5 * spreadSeconds, tailSeconds, tailChance);
  const bell = plainTraits(0.7 * spreadSeconds, 0.2 * spreadSeconds, tailSeconds, tailChance);
  const busy = plainTraits(sharpSeconds, spreadSeconds / 20, 3 * spreadSeconds, 0.7);
  if (turn % 3 === 1) return { ...bell, delaySeconds: lowSeconds + 0.8 * spreadSeconds };
  return { ...(turn % 3 === 0 ? edge : busy), delaySeconds: lowSeconds };
}

export function countOf(residuals: readonly Representative[]): number {
  return residuals.reduce((sum, { count }) => sum + count, 0);
}

function quantile(sorted: readonly Representative[], share: number): number {
  let left = share * countOf(sorted);
  for (const { count, missSeconds } of sorted) {
    left -= count;
    if (left <= 0) return missSeconds;
  }
  return 0;
}
