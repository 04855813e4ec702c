import { Fields } from '../client/fields.ts';

export const TIMESTAMPS_ROUTE = '/stamps';
export const TIMESTAMPS_VERSION = 1;
/** How many broadcasts a daemon remembers. */
export const TIMESTAMPS_KEPT = 2048;

/** One multicast Sync as one client heard it. */
export interface Timestamp {
  readonly sequenceId: number;
  /** The master's departure timestamp. */
  readonly sentNs: bigint;
  /** The client's arrival timestamp minus `sentNs`. */
  readonly transitNs: bigint;
}

/** What a daemon serves for `kptpd compare`. */
export interface HeardSyncs {
  readonly clockIdentity: string;
  /** The port identity of the master that sent them; absent if there are none. */
  readonly source: string | undefined;
  /** Oldest first. */
  readonly stamps: readonly Timestamp[];
}

export function parseHeardSyncs(json: unknown): HeardSyncs {
  const fields = Fields.ofVersion(json, TIMESTAMPS_VERSION);
  return {
    clockIdentity: fields.text('clockIdentity'),
    source: fields.has('source') ? fields.text('source') : undefined,
    stamps: fields.list('stamps').map((timestamp) => ({
      sequenceId: timestamp.number('sequenceId'),
      sentNs: timestamp.ns('sentNs'),
      transitNs: timestamp.ns('transitNs'),
    })),
  };
}
