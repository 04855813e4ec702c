import type { TimestampSource } from '../transport.ts';

/** A transmit timestamp counts as lost after this long. A packet that was queued for longer is useless for timing. */
export const TIMESTAMP_TIMEOUT_MS = 500;
export const MAX_PENDING_SENDS = 4096;
/** This many losses in a row mean that the source in use gives no timestamps. */
const LOSSES_BEFORE_FALLBACK = 3;
/** Packets to peers that have gone get no timestamp either, so a loss counts only when no packet had one for this long. */
const TRUST_DRIVER_MS = 10_000;

export type KernelSource = Exclude<TimestampSource, 'user'>;

export interface PendingSend {
  /** On the monotonic clock. */
  readonly sentAtMs: number;
  /** Undefined once a timestamp from a worse source than the driver has been given. */
  readonly onTimestamp: ((hostNs: bigint) => void) | undefined;
}

export interface TransmitTimestampEvents {
  onLost(): void;
  onSourceChange(source: TimestampSource): void;
}

/**
 * Pairs each send with its own kernel timestamp, and finds out by trying which source is the best that gives any. The
 * key names a packet by its content: the kernel's counter (SOF_TIMESTAMPING_OPT_ID) may or may not advance when a send
 * fails.
 */
export class TransmitTimestamps {
  source: TimestampSource = 'kernel';
  private readonly events: TransmitTimestampEvents;
  /** In the order of sending. */
  private readonly pending = new Map<string, PendingSend>();
  private lossesInARow = 0;
  private fellBackAtMs = Number.NEGATIVE_INFINITY;
  private latestTimestampedSendMs = Number.NEGATIVE_INFINITY;

  constructor(events: TransmitTimestampEvents) {
    this.events = events;
  }

  expect(key: string, send: PendingSend): void {
    this.forget(key);
    if (this.pending.size >= MAX_PENDING_SENDS) this.forget(this.pending.keys().next().value ?? '');
    this.pending.set(key, send);
  }

  isAwaited(key: string): boolean {
    return this.pending.get(key)?.onTimestamp !== undefined;
  }

  get isAnyAwaited(): boolean {
    for (const { onTimestamp } of this.pending.values()) if (onTimestamp) return true;
    return false;
  }

  /** A timestamp that nobody waits for is too late, or is a second one for the same packet. */
  timestamped(key: string, hostNs: bigint, source: KernelSource): void {
    const send = this.pending.get(key);
    if (!send || (source === 'scheduler' && this.source === 'kernel')) return;
    this.lossesInARow = 0;
    this.latestTimestampedSendMs = Math.max(this.latestTimestampedSendMs, send.sentAtMs);
    this.use(source);
    this.give(key, send, hostNs);
  }

  /** Called after a send, once the timestamps that came at once have been read. `userNs` was taken just before it. */
  settle(key: string, userNs: bigint): void {
    const send = this.pending.get(key);
    if (send && this.source === 'user') this.give(key, send, userNs);
  }

  expire(nowMs: number): void {
    for (const [key, { sentAtMs }] of this.pending) {
      if (nowMs - sentAtMs < TIMESTAMP_TIMEOUT_MS) break;
      this.forget(key);
      if (sentAtMs >= this.fellBackAtMs && sentAtMs - this.latestTimestampedSendMs > TRUST_DRIVER_MS)
        this.lossesInARow++;
    }
    if (this.lossesInARow < LOSSES_BEFORE_FALLBACK) return;
    this.lossesInARow = 0;
    // Sends that are still pending did not ask for the next source's timestamp, and must not count against it.
    this.fellBackAtMs = nowMs;
    this.use(this.source === 'kernel' ? 'scheduler' : 'user');
  }

  private give(key: string, { sentAtMs, onTimestamp }: PendingSend, hostNs: bigint): void {
    if (this.source === 'kernel') this.pending.delete(key);
    // It stays pending, so that a better timestamp is still recognised if one comes.
    else this.pending.set(key, { sentAtMs, onTimestamp: undefined });
    onTimestamp?.(hostNs);
  }

  private forget(key: string): void {
    if (this.pending.get(key)?.onTimestamp) this.events.onLost();
    this.pending.delete(key);
  }

  private use(source: TimestampSource): void {
    if (source === this.source) return;
    this.source = source;
    this.events.onSourceChange(source);
  }
}
