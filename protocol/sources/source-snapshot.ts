import type { Address } from '../link.ts';
import type { ClockIdentity, PortIdentity } from '../wire/identity.ts';

/** `plain` is the standard's Sync and delay request. */
export type SourceMethod = 'plain' | 'primed';

/**
 * - `chosen`: the clock follows it
 * - `agreeing`: another grandmaster, whose time fits
 * - `worse`: it is passed over without being false, as a worse path or a stand-in is
 * - `false`: it misses the majority, or has jumped away from the only other grandmaster
 * - `disagreeing`: it differs from the others, and no majority tells who is right
 * - `unmeasured`: nothing is known of its time
 */
export const STANDINGS = ['chosen', 'agreeing', 'worse', 'false', 'disagreeing', 'unmeasured'] as const;
export type Standing = (typeof STANDINGS)[number];

export interface SourceSnapshot {
  readonly portName: string;
  readonly address: Address;
  /** Undefined for a master that a unicast table names, and that is not heard. */
  readonly portIdentity: PortIdentity | undefined;
  readonly grandmaster: ClockIdentity | undefined;
  readonly method: SourceMethod;
  readonly standing: Standing;
  /** Our clock minus its grandmaster's. */
  readonly offsetSeconds: number | undefined;
  /** The true offset is within this of `offsetSeconds`. */
  readonly boundSeconds: number | undefined;
  /** What has been taken out of its offset, as a better path showed. */
  readonly asymmetrySeconds: number | undefined;
}

export interface SourcesSnapshot {
  readonly sources: readonly SourceSnapshot[];
  /** The grandmasters, which may include this node, that the majority has outvoted. */
  readonly outvoted: readonly ClockIdentity[];
  /** Those that disagree, with no majority among them. */
  readonly disagreeing: readonly ClockIdentity[];
  /** Of the master that was followed at the time. */
  readonly jumpCount: number;
  readonly lastJump: { readonly jumpSeconds: number; readonly ageSeconds: number } | undefined;
}
