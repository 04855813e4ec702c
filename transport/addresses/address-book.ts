import { type Address, MULTICAST, PEER_MULTICAST } from '../../protocol/link.ts';
import type { Batch } from '../sockets/batch.ts';
import type { Channel, Wire } from '../wires/wire.ts';

/** More than a port serves. A full cache is cleared, which only costs time. */
const MAX_PEERS = 8192;

/** A destination's socket address on each channel. `key` is its address, one character a byte. */
export type Destination = Readonly<Record<Channel, Buffer>> & { readonly key: string };

/** Remembers each peer's address as text and as bytes, so that no packet pays for formatting or parsing one. */
export class AddressBook {
  private readonly wire: Wire;
  private readonly senders = new Map<number | string, Address>();
  private readonly destinations = new Map<Address, Destination>();

  constructor(wire: Wire) {
    this.wire = wire;
  }

  sender(batch: Batch, slot: number): Address {
    const start = batch.addressOffset(slot) + this.wire.addressOffset;
    const end = start + this.wire.addressBytes;
    // A number is the cheaper key, where the address fits in one.
    const key = end - start === 4 ? batch.slots.readInt32BE(start) : batch.slots.toString('latin1', start, end);
    return (
      this.senders.get(key) ?? remember(this.senders, key, this.wire.formatAddress(batch.slots.subarray(start, end)))
    );
  }

  /** Undefined for an address that this wire cannot reach. */
  destination(to: Address): Destination | undefined {
    const known = this.destinations.get(to);
    if (known) return known;

    const wire = this.wire;
    const text = to === MULTICAST ? wire.multicast : to === PEER_MULTICAST ? wire.peerMulticast : to;
    const bytes = text && wire.parseAddress(text);
    if (!bytes) return undefined;
    return remember(this.destinations, to, {
      key: bytes.toString('latin1'),
      event: wire.socketAddress(bytes, 'event'),
      general: wire.socketAddress(bytes, 'general'),
    });
  }
}

function remember<Key, Value>(book: Map<Key, Value>, key: Key, value: Value): Value {
  if (book.size >= MAX_PEERS) book.clear();
  book.set(key, value);
  return value;
}
