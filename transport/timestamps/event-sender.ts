import type { Destination } from '../addresses/address-book.ts';
import { Reachability } from '../addresses/reachability.ts';
import { afterCaller } from '../sockets/after-caller.ts';
import { Batch } from '../sockets/batch.ts';
import type { ChannelsHost } from '../sockets/channels.ts';
import type { Socket } from '../sockets/socket.ts';
import type { TimestampSource } from '../transport.ts';
import type { Wire } from '../wires/wire.ts';
import { hostNowNs } from './host-time.ts';
import { TransmitTimestamps } from './transmit-timestamps.ts';

/** An event message's first bytes, its header and timestamp, identify it among those sent to one destination. */
const KEY_BYTES = 44;

const outgoing = new Batch(1);
const returned = new Batch(16);

/** Sends event messages and reports when each left. It never waits for a timestamp. */
export class EventSender {
  private readonly socket: Socket;
  private readonly wire: Wire;
  private readonly host: ChannelsHost;
  private readonly timestamps: TransmitTimestamps;
  private readonly reachability = new Reachability();

  constructor(socket: Socket, wire: Wire, host: ChannelsHost) {
    this.socket = socket;
    this.wire = wire;
    this.host = host;
    this.timestamps = new TransmitTimestamps({
      onLost: () => host.dropped.transmit_stamp_lost++,
      onSourceChange: (source) => this.announce(source),
    });
  }

  get source(): TimestampSource {
    return this.timestamps.source;
  }

  isUnreachable({ key }: Destination): boolean {
    return this.source === 'kernel' && this.reachability.isUnreachable(key, performance.now());
  }

  send(bytes: Buffer, destination: Destination, onTimestamp: (timestampNs: bigint) => void): void {
    if (this.source === 'kernel' && !this.reachability.admits(destination.key, performance.now())) {
      this.host.dropped.unreachable++;
      return;
    }
    outgoing.put(0, bytes, destination.event, this.wire.trailerBytes);
    const userNs = this.source === 'user' ? hostNowNs() : undefined;
    if (this.socket.send(outgoing, 1) > 0) {
      this.host.dropped.send_failed++;
      return;
    }

    const key = destination.key + bytes.toString('latin1', 0, KEY_BYTES);
    const sentAtMs = performance.now();
    this.timestamps.expect(key, { sentAtMs, onTimestamp: (hostNs) => this.deliver(onTimestamp, hostNs) });
    // Most drivers have timestamped the packet by now, and reading at once keeps a burst from filling the queue.
    this.readTimestamps();
    if (this.timestamps.isAwaited(key)) this.reachability.untimestamped(destination.key, sentAtMs);
    this.timestamps.expire(sentAtMs);
    if (userNs) this.timestamps.settle(key, userNs);
  }

  readTimestamps(): void {
    const count = this.socket.receiveErrorQueue(returned);
    for (let slot = 0; slot < count; slot++) {
      const frame = returned.payload(slot);
      const layout = frame && this.wire.locate(frame);
      const hostNs = returned.timestampNs(slot);
      if (!layout || !hostNs) continue;
      const destination = frame.toString('latin1', layout.destination, layout.destination + this.wire.addressBytes);
      this.reachability.timestamped(destination);
      this.timestamps.timestamped(
        destination + frame.toString('latin1', layout.message, layout.message + KEY_BYTES),
        hostNs,
      );
    }
  }

  /** Deferred, so that the protocol is never re-entered from its own call to send. */
  private deliver(onTimestamp: (timestampNs: bigint) => void, hostNs: bigint): void {
    const timestampNs = this.host.toClockNs(hostNs);
    afterCaller(() => {
      if (this.socket.isOpen) onTimestamp(timestampNs);
    });
  }

  private announce(source: TimestampSource): void {
    const { name, onNotice } = this.host;
    if (source === 'kernel') onNotice('info', `${name} gives transmit timestamps again; using them`);
    else {
      const cause = 'its driver has none, or no packet gets out';
      onNotice('warning', `${name} gives no transmit timestamps (${cause}); using less accurate user-space timestamps`);
    }
  }
}
