import type { Link, LinkListener } from '../../protocol/link.ts';
import type { TimestampSource, TransportDropReason, TransportOptions } from '../transport.ts';

/** What a port's sockets are tied to. */
export interface Attachment {
  /** An interface, or a local address. */
  readonly name: string;
  /** 0 for an address. */
  readonly interfaceIndex: number;
}

/** What open sockets report to. It outlives them. */
export interface ChannelsHost extends TransportOptions {
  readonly listener: LinkListener;
  readonly dropped: Record<TransportDropReason, number>;
}

/** A port's event and general channels, for as long as its link stays up. */
export interface Channels extends Link {
  readonly transmitStamps: TimestampSource;
  /** Whether they are bound to an address that the interface no longer has. */
  isStale?(): boolean;
  /** Brings the host's drop counters up to date. */
  countDrops(): void;
  close(): Promise<void>;
}
