import type { Fields } from './fields.ts';

/** The errors of a model that is used `ageSeconds` after it was made. */
export interface GrowthPoint {
  readonly ageSeconds: number;
  readonly uncertaintySeconds: number;
  readonly errorBoundSeconds: number;
}

/** How the errors grow, by rising age from 0. The curve is convex, so linear interpolation never understates them. */
export type Growth = readonly GrowthPoint[];

/** Infinite if the model has no points, as while the daemon is unlocked. */
export function errorAt(growth: Growth, ageSeconds: number, kind: 'uncertaintySeconds' | 'errorBoundSeconds'): number {
  let before = growth[0];
  if (before === undefined) return Number.POSITIVE_INFINITY;
  for (const after of growth) {
    if (after.ageSeconds > ageSeconds) {
      const share = (ageSeconds - before.ageSeconds) / (after.ageSeconds - before.ageSeconds);
      return before[kind] + share * (after[kind] - before[kind]);
    }
    before = after;
  }
  // Past the last point the error grows quadratically, as under a constant frequency drift.
  return before[kind] * (ageSeconds / before.ageSeconds) ** 2;
}

export function parseGrowth(points: readonly Fields[]): Growth {
  const growth = points.map((point) => ({
    ageSeconds: point.number('ageSeconds'),
    uncertaintySeconds: point.number('uncertaintySeconds'),
    errorBoundSeconds: point.number('errorBoundSeconds'),
  }));
  if (growth.length === 0 || (growth[0]?.ageSeconds === 0 && (growth.at(-1)?.ageSeconds ?? 0) > 0)) return growth;
  throw new Error('its growth is malformed');
}
