import { type HeardSyncs, TIMESTAMPS_KEPT, type Timestamp } from '../../formats/timestamps.ts';
import type { NodeEvent } from '../../protocol/snapshot.ts';
import { formatPortIdentity, type PortIdentity, samePort } from '../../protocol/wire/identity.ts';

/** The latest multicast Syncs from one master, since our clock last jumped. */
export class RecentTimestamps {
  // Ring buffers of typed arrays, so that storing a timestamp makes no object for the garbage collector.
  private readonly sequenceIds = new Uint16Array(TIMESTAMPS_KEPT);
  private readonly sentNs = new BigInt64Array(TIMESTAMPS_KEPT);
  private readonly transitNs = new BigInt64Array(TIMESTAMPS_KEPT);
  private source: PortIdentity | undefined;
  private count = 0;

  onEvent(event: NodeEvent): void {
    if (event.kind === 'step') this.count = 0;
    if (event.kind === 'master' && !this.isSource(event.parent?.portIdentity)) this.count = 0;
    if (event.kind !== 'sync' || !event.multicast) return;
    if (!this.isSource(event.source)) this.count = 0;
    this.source = event.source;
    const slot = this.count++ % TIMESTAMPS_KEPT;
    this.sequenceIds[slot] = event.sequenceId;
    this.sentNs[slot] = event.sentNs;
    this.transitNs[slot] = event.arrivedNs - event.sentNs;
  }

  read(): Pick<HeardSyncs, 'source' | 'stamps'> {
    const length = Math.min(this.count, TIMESTAMPS_KEPT);
    return {
      source: this.source && length > 0 ? formatPortIdentity(this.source) : undefined,
      stamps: Array.from({ length }, (_, index) => this.timestampAt((this.count - length + index) % TIMESTAMPS_KEPT)),
    };
  }

  private isSource(port: PortIdentity | undefined): boolean {
    return port !== undefined && this.source !== undefined && samePort(port, this.source);
  }

  private timestampAt(slot: number): Timestamp {
    return {
      sequenceId: this.sequenceIds[slot] ?? 0,
      sentNs: this.sentNs[slot] ?? 0n,
      transitNs: this.transitNs[slot] ?? 0n,
    };
  }
}
