/**
 * Where a grandmaster's time comes from, from the least to the most trustworthy.
 * - `unknown`: its own clock, which may have any date
 * - `agreed`: the same, but other clocks have kept that time for a while, so it is the network's
 * - `holdover`: a trusted source that it has since lost
 * - `synchronised`: another program on its host, which says that the clock is right
 * - `configured`: its own clock, and an operator has ranked it to lead
 */
const RANKED_PROVENANCES = ['unknown', 'agreed', 'holdover', 'synchronised', 'configured'] as const;
export type RankedProvenance = (typeof RANKED_PROVENANCES)[number];

/** `independent`: a boundary clock that runs free, a known distance from a grandmaster that can be trusted. */
export type Provenance = RankedProvenance | 'independent';

/**
 * How far a node's time can be trusted.
 * - `none`: not at all
 * - `relative`: it agrees with other clocks, but nobody vouches for their date
 * - `bounded`: the error bound holds, but the offset is from a master that is itself off
 * - `full`: the offset and the error bound are those from a grandmaster that can be trusted
 */
export type Trust = 'none' | 'relative' | 'bounded' | 'full';

export function rankOf(provenance: RankedProvenance): number {
  return RANKED_PROVENANCES.indexOf(provenance);
}

export function trustIn(provenance: Provenance): Trust {
  if (provenance === 'independent') return 'bounded';
  return rankOf(provenance) >= rankOf('holdover') ? 'full' : 'relative';
}

/** Whether the true time lies within the error bound. */
export function isVouchedFor(trust: Trust): boolean {
  return trust === 'full' || trust === 'bounded';
}
