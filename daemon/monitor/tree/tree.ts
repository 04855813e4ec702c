import { median } from '../../../servo/median.ts';
import type { Hop } from './hops.ts';

export const TREE_VERSION = 1;

/** A delay is out of line if it is both this many times the tree's median, and this much above it. */
const OUT_OF_LINE = { factor: 4, seconds: 100e-6 };
const FEWEST_DELAYS_TO_COMPARE = 3;

export interface TreeClock extends Hop {
  readonly depth: number;
  /** It is bad, and no clock above it is. */
  readonly firstBad: boolean;
  readonly delayOutOfLine: boolean;
}

/** What `kptpd tree --json` prints. */
export interface Tree {
  readonly version: typeof TREE_VERSION;
  /** The identity of the clock that asked. */
  readonly self: string;
  /** Each clock is followed by those below it. */
  readonly clocks: readonly TreeClock[];
}

function longestUsualDelaySeconds(hops: readonly Hop[]): number {
  const delaysSeconds = hops.flatMap(({ parent, pathDelaySeconds }) => (parent && pathDelaySeconds) || []);
  if (delaysSeconds.length < FEWEST_DELAYS_TO_COMPARE) return Infinity;
  const usualSeconds = median(delaysSeconds);
  return Math.max(OUT_OF_LINE.factor * usualSeconds, usualSeconds + OUT_OF_LINE.seconds);
}

export function buildTree(unordered: readonly Hop[], self: string): Tree {
  const hops = unordered.toSorted((a, b) => (a.identity < b.identity ? -1 : 1));
  const children = new Map<string | null, Hop[]>([
    [null, []],
    ...hops.map(({ identity }): [string, Hop[]] => [identity, []]),
  ]);
  for (const hop of hops) children.get(hop.parent)?.push(hop);
  const limitSeconds = longestUsualDelaySeconds(hops);
  const clocks = new Map<string, TreeClock>();
  const roots = (children.get(null) ?? []).toSorted(
    (a, b) => (children.get(b.identity)?.length ?? 0) - (children.get(a.identity)?.length ?? 0),
  );
  // While masters change, the answers can form a loop, which no root leads to.
  const pending = [...roots, ...hops].reverse().map((hop) => ({ hop, depth: 0, isBelowBad: false }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { hop, depth, isBelowBad } = next;
    if (clocks.has(hop.identity)) continue;
    const isBad = hop.problems.length > 0;
    const delayOutOfLine = hop.parent !== null && (hop.pathDelaySeconds ?? 0) > limitSeconds;
    clocks.set(hop.identity, { ...hop, depth, firstBad: isBad && !isBelowBad, delayOutOfLine });
    for (const child of (children.get(hop.identity) ?? []).toReversed()) {
      pending.push({ hop: child, depth: depth + 1, isBelowBad: isBad || isBelowBad });
    }
  }
  return { version: TREE_VERSION, self, clocks: [...clocks.values()] };
}
