import type { Address } from '../link.ts';
import type { ClockIdentity, PortIdentity } from '../wire/identity.ts';

/** A client as the configuration names it. */
export type ClientName = Address | ClockIdentity;

/**
 * How a client's offset is known, from the best way to the worst.
 * - `net_sync_monitor`, `peer_delay`: from the timestamps in its answer to our request
 * - `management`: its own claim, in its current data set
 * - `delay_request`: from the time that it puts in its Delay_Req, which the standard lets be a second off
 */
export const OFFSET_METHODS = ['net_sync_monitor', 'peer_delay', 'management', 'delay_request'] as const;
export type OffsetMethod = (typeof OFFSET_METHODS)[number];

export interface ClientOffset {
  /** The client's clock minus ours. */
  readonly seconds: number;
  /** The true offset was within this of `seconds`. Undefined for a claim. */
  readonly boundSeconds: number | undefined;
  readonly method: OffsetMethod;
  /** The timescale in which our clock was read for the comparison. */
  readonly timescale: 'UTC' | 'TAI';
  readonly ageSeconds: number;
}

export interface ClientSnapshot {
  readonly portIdentity: PortIdentity;
  readonly address: Address;
  /** The mean gap between its delay requests. Undefined if it only answers ours. */
  readonly requestIntervalSeconds: number | undefined;
  /** Since it was last heard. */
  readonly ageSeconds: number;
  readonly isPresent: boolean;
  /** The entries of `expected_clients` that name it. */
  readonly expectedAs: readonly ClientName[];
  readonly offset: ClientOffset | undefined;
  /** Its offset has been large for longer than a client takes to lock. */
  readonly isOff: boolean;
}
