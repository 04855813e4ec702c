import type { Random } from '../random.ts';

/** `down` is away from the grandmaster. */
export type LinkDirection = 'down' | 'up';

/** Measured one-way delays in seconds. The two directions' entries of one index make a row. */
export type DelayTrace = Readonly<Record<LinkDirection, readonly number[]>>;

/** A trace that is played in a loop. */
export interface TracePlayback {
  readonly trace: DelayTrace;
  /** How long each row lasts. Default 1. */
  readonly rowSeconds?: number;
  /** By default the packet's own direction. */
  readonly column?: LinkDirection;
}

/** A delay in seconds. A number is a constant, and a list is the sum of its parts. */
export type Delay =
  | number
  | readonly Delay[]
  /** With this mean. */
  | { readonly exponential: number }
  /** With this standard deviation, about zero. */
  | { readonly normal: number }
  /** From zero to this. */
  | { readonly uniform: number }
  | { readonly logNormal: { readonly median: number; readonly sigma: number } }
  /** Pareto type II (Lomax), which starts at zero. */
  | { readonly pareto: { readonly scale: number; readonly shape: number; readonly max?: number } }
  /** One of the modes, chosen afresh for each packet. */
  | { readonly mixture: readonly { readonly weight: number; readonly delay: Delay }[] }
  /** The sum of a geometric number of draws: the wait behind the packets in a queue whose load is `chance`. */
  | { readonly geometric: { readonly chance: number; readonly delay: Delay } }
  /** Each in turn for its time, from time zero and in a loop. */
  | { readonly spells: readonly { readonly seconds: number; readonly delay: Delay }[] }
  | TracePlayback;

export interface DrawContext {
  readonly direction: LinkDirection;
  readonly atSeconds: number;
  readonly random: Random;
  /** Where in a trace the link starts, from 0 to 1. Its two directions share it, and so play the same row. */
  readonly traceStart: number;
}

export function drawSeconds(delay: Delay, context: DrawContext): number {
  const { random } = context;
  if (typeof delay === 'number') return delay;
  if (isSum(delay)) return delay.reduce<number>((sum, part) => sum + drawSeconds(part, context), 0);
  if ('exponential' in delay) return delay.exponential * random.exponential();
  if ('normal' in delay) return delay.normal * random.normal();
  if ('uniform' in delay) return delay.uniform * random.uniform();
  if ('logNormal' in delay) return delay.logNormal.median * Math.exp(delay.logNormal.sigma * random.normal());
  if ('pareto' in delay) {
    const { scale, shape, max = Number.POSITIVE_INFINITY } = delay.pareto;
    return Math.min(max, scale * Math.expm1(random.exponential() / shape));
  }
  if ('trace' in delay) return playTrace(delay, context);
  if ('geometric' in delay) {
    let seconds = 0;
    while (random.chance(delay.geometric.chance)) seconds += drawSeconds(delay.geometric.delay, context);
    return seconds;
  }
  const part =
    'mixture' in delay
      ? partAt(delay.mixture, 'weight', (total) => total * random.uniform())
      : partAt(delay.spells, 'seconds', (total) => context.atSeconds % total);
  return drawSeconds(part, context);
}

/** The delay itself, and every delay inside it. */
export function partsOf(delay: Delay): Delay[] {
  if (typeof delay === 'number') return [delay];
  if (isSum(delay)) return delay.flatMap(partsOf);
  const inner = 'mixture' in delay ? delay.mixture : 'spells' in delay ? delay.spells : [];
  const holders = 'geometric' in delay ? [delay.geometric] : inner;
  return [delay, ...holders.flatMap((holder) => partsOf(holder.delay))];
}

function isSum(delay: Delay): delay is readonly Delay[] {
  return Array.isArray(delay);
}

function playTrace({ trace, rowSeconds = 1, column }: TracePlayback, context: DrawContext): number {
  const rows = trace[column ?? context.direction];
  const row = Math.floor(context.traceStart * rows.length) + Math.floor(context.atSeconds / rowSeconds);
  return rows[row % rows.length] ?? 0;
}

/** Lays the parts end to end by their `length` field, and returns the one at the given position. */
function partAt<Length extends string>(
  parts: readonly (Record<Length, number> & { readonly delay: Delay })[],
  length: Length,
  positionIn: (total: number) => number,
): Delay {
  let rest = positionIn(parts.reduce((total, part) => total + part[length], 0));
  for (const part of parts) {
    rest -= part[length];
    if (rest < 0) return part.delay;
  }
  return parts.at(-1)?.delay ?? 0;
}
