import type { Destination } from '../addresses/address-book.ts';
import { Reachability } from '../addresses/reachability.ts';
import { afterCaller } from '../sockets/after-caller.ts';
import { Batch } from '../sockets/batch.ts';
import type { ChannelsHost } from '../sockets/channels.ts';
import type { Socket } from '../sockets/socket.ts';
import type { TimestampSource } from '../transport.ts';
import type { Wire } from '../wires/wire.ts';
import { hostNowNs } from './host-time.ts';
import { SCM_TSTAMP_SCHED, TIMESTAMPING_FLAGS } from './timestamping-flags.ts';
import { type KernelSource, TIMESTAMP_TIMEOUT_MS, TransmitTimestamps } from './transmit-timestamps.ts';

/** An event message's first bytes, its header and timestamp, identify it among those sent to one destination. */
const KEY_BYTES = 44;

interface KernelTimestamp {
  readonly hostNs: bigint;
  readonly source: KernelSource;
}

const NOTICES = {
  kernel: ['info', 'gives transmit timestamps again; using them'],
  scheduler: ['info', "gives no transmit timestamps from its driver; using the packet scheduler's"],
  user: [
    'warning',
    'gives no transmit timestamps (perhaps no packet gets out); using less accurate user-space timestamps',
  ],
} as const;

/** An event message and its primers. */
const outgoing = new Batch(4);
const returned = new Batch(16);

/**
 * Sends event messages and reports when each left. It never waits for a timestamp.
 *
 * The socket must stay out of the event loop. The kernel wakes a socket's watchers after it has taken the timestamp and
 * before the driver hands the packet over, which would add microseconds to every delay in our direction.
 */
export class EventSender {
  private readonly socket: Socket;
  private readonly wire: Wire;
  private readonly host: ChannelsHost;
  private readonly timestamps: TransmitTimestamps;
  private readonly reachability = new Reachability();
  private poll: NodeJS.Timeout | undefined;

  constructor(socket: Socket, wire: Wire, host: ChannelsHost) {
    this.socket = socket;
    this.wire = wire;
    this.host = host;
    this.timestamps = new TransmitTimestamps({
      onLost: () => host.dropped.transmit_stamp_lost++,
      onSourceChange: (source) => this.changeSource(source),
    });
  }

  get source(): TimestampSource {
    return this.timestamps.source;
  }

  isUnreachable({ key }: Destination): boolean {
    return this.source !== 'user' && this.reachability.isUnreachable(key, performance.now());
  }

  /** The primers go in the same system call. A return to JavaScript in between would let the path cool again. */
  send(
    primers: readonly Buffer[],
    bytes: Buffer,
    destination: Destination,
    onTimestamp: (timestampNs: bigint) => void,
  ): void {
    if (this.source !== 'user' && !this.reachability.admits(destination.key, performance.now())) {
      this.host.dropped.unreachable++;
      return;
    }
    const sentAtMs = performance.now();
    // The driver's timestamp of an earlier packet may have come late, and would end the fallback.
    if (this.source !== 'kernel') this.readTimestamps();
    // This may change the source, and so what the packet asks the kernel for.
    this.timestamps.expire(sentAtMs);
    const packets = [...primers, bytes];
    for (const [slot, packet] of packets.entries())
      outgoing.put(slot, packet, destination.event, this.wire.trailerBytes);
    const userNs = this.source === 'user' ? hostNowNs() : undefined;
    if (this.socket.send(outgoing, packets.length) > 0) {
      this.host.dropped.send_failed++;
      return;
    }

    const key = destination.key + bytes.toString('latin1', 0, KEY_BYTES);
    this.timestamps.expect(key, { sentAtMs, onTimestamp: (hostNs) => this.deliver(onTimestamp, hostNs) });
    // Most drivers have timestamped the packet by now, and reading at once keeps a burst from filling the queue.
    this.readTimestamps();
    if (this.timestamps.isAwaited(key)) this.reachability.untimestamped(destination.key, sentAtMs);
    if (userNs) this.timestamps.settle(key, userNs);
    if (this.timestamps.isAwaited(key)) this.pollAfter(1);
  }

  close(): void {
    clearTimeout(this.poll);
  }

  /** A packet that waits in a queue or for ARP gets its timestamp later. The pauses double, as it may never get one. */
  private pollAfter(pauseMs: number): void {
    clearTimeout(this.poll);
    this.poll = setTimeout(() => {
      this.readTimestamps();
      if (2 * pauseMs < TIMESTAMP_TIMEOUT_MS && this.timestamps.isAnyAwaited) this.pollAfter(2 * pauseMs);
    }, pauseMs);
  }

  private readTimestamps(): void {
    const best = new Map<string, KernelTimestamp>();
    for (let count = returned.capacity; count === returned.capacity; ) {
      count = this.socket.receiveErrorQueue(returned);
      for (let slot = 0; slot < count; slot++) this.readSlot(slot, best);
    }
    for (const [key, { hostNs, source }] of best) this.timestamps.timestamped(key, hostNs, source);
  }

  private readSlot(slot: number, best: Map<string, KernelTimestamp>): void {
    const frame = returned.payload(slot);
    const layout = frame && this.wire.locate(frame);
    const hostNs = returned.timestampNs(slot);
    if (!layout || !hostNs) return;
    const destination = frame.toString('latin1', layout.destination, layout.destination + this.wire.addressBytes);
    const key = destination + frame.toString('latin1', layout.message, layout.message + KEY_BYTES);
    this.reachability.timestamped(destination);
    const source = returned.timestampType(slot) === SCM_TSTAMP_SCHED ? 'scheduler' : 'kernel';
    // Of each source the first counts. A bridge or a macvlan may deliver one copy before it timestamps the next.
    const before = best.get(key)?.source;
    if (before !== source && before !== 'kernel') best.set(key, { hostNs, source });
  }

  /** Deferred, so that the protocol is never re-entered from its own call to send. */
  private deliver(onTimestamp: (timestampNs: bigint) => void, hostNs: bigint): void {
    const timestampNs = this.host.toClockNs(hostNs);
    afterCaller(() => {
      if (this.socket.isOpen) onTimestamp(timestampNs);
    });
  }

  private changeSource(source: TimestampSource): void {
    const [level, text] = NOTICES[source];
    this.socket.set('SO_TIMESTAMPING', TIMESTAMPING_FLAGS[source === 'kernel' ? 'driver' : 'driverAndScheduler']);
    this.host.onNotice(level, `${this.host.name} ${text}`);
  }
}
