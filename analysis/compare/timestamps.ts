import { Fields } from '../../client/fields.ts';

export const STAMPS_ROUTE = '/stamps';
export const STAMPS_VERSION = 1;
/** How many broadcasts a daemon remembers. */
export const STAMPS_KEPT = 2048;

/** One multicast Sync as one client heard it. */
export interface Stamp {
  readonly sequenceId: number;
  /** The master's departure stamp. */
  readonly sentNs: bigint;
  /** The client's arrival stamp minus `sentNs`. */
  readonly transitNs: bigint;
}

/** What a daemon serves for `kptpd compare`. */
export interface HeardSyncs {
  readonly clockIdentity: string;
  /** The port identity of the master that sent them; absent if there are none. */
  readonly source: string | undefined;
  /** Oldest first. */
  readonly stamps: readonly Stamp[];
}

export function parseHeardSyncs(json: unknown): HeardSyncs {
  const fields = Fields.ofVersion(json, STAMPS_VERSION);
  return {
    clockIdentity: fields.text('clockIdentity'),
    source: fields.has('source') ? fields.text('source') : undefined,
    stamps: fields.list('stamps').map((stamp) => ({
      sequenceId: stamp.number('sequenceId'),
      sentNs: stamp.ns('sentNs'),
      transitNs: stamp.ns('transitNs'),
    })),
  };
}
