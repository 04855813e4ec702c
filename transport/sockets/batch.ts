// The layout of `slot` in native/messages.c.
const SLOT_BYTES = 2048;
const LENGTH_WORD = 2;
const ADDRESS_LENGTH_OFFSET = 12;
const TIMESTAMP_TYPE_OFFSET = 14;
const ADDRESS_OFFSET = 16;
const VLAN_ID_OFFSET = 126;
const PAYLOAD_OFFSET = 128;

export const MAX_PAYLOAD_BYTES = SLOT_BYTES - PAYLOAD_OFFSET;

/** Datagrams with their socket addresses and timestamps, in memory that the addon reads and fills in one call. */
export class Batch {
  readonly capacity: number;
  readonly slots: Buffer;
  private readonly words: Uint32Array;
  private readonly halfWords: Uint16Array;
  private readonly timestamps: BigInt64Array;

  constructor(capacity: number) {
    const memory = new ArrayBuffer(capacity * SLOT_BYTES);
    this.capacity = capacity;
    this.slots = Buffer.from(memory);
    this.words = new Uint32Array(memory);
    this.halfWords = new Uint16Array(memory);
    this.timestamps = new BigInt64Array(memory);
  }

  /** Fills a slot for sending. The payload and the zeros after it must be within `MAX_PAYLOAD_BYTES`. */
  put(slot: number, payload: Buffer, address: Buffer, trailingZeros = 0): void {
    const start = slot * SLOT_BYTES;
    this.words[start / 4 + LENGTH_WORD] = payload.length + trailingZeros;
    this.halfWords[(start + ADDRESS_LENGTH_OFFSET) / 2] = address.length;
    this.slots.set(address, start + ADDRESS_OFFSET);
    this.slots.set(payload, start + PAYLOAD_OFFSET);
    for (let i = 0; i < trailingZeros; i++) this.slots[start + PAYLOAD_OFFSET + payload.length + i] = 0;
  }

  /** A view that the next batch overwrites; undefined if the datagram did not fit. */
  payload(slot: number): Buffer | undefined {
    const length = this.words[(slot * SLOT_BYTES) / 4 + LENGTH_WORD] ?? 0;
    const start = slot * SLOT_BYTES + PAYLOAD_OFFSET;
    return length > MAX_PAYLOAD_BYTES ? undefined : this.slots.subarray(start, start + length);
  }

  /** Where in `slots` the sender's socket address starts. */
  addressOffset(slot: number): number {
    return slot * SLOT_BYTES + ADDRESS_OFFSET;
  }

  address(slot: number): Buffer {
    const start = this.addressOffset(slot);
    return this.slots.subarray(start, start + this.halfWord(slot, ADDRESS_LENGTH_OFFSET));
  }

  /** The kernel's timestamp, on the host's clock. */
  timestampNs(slot: number): bigint | undefined {
    return this.timestamps[(slot * SLOT_BYTES) / 8] || undefined;
  }

  /** Where the kernel took a transmit timestamp, as an `SCM_TSTAMP_` value. */
  timestampType(slot: number): number {
    return this.halfWord(slot, TIMESTAMP_TYPE_OFFSET);
  }

  /** 0 for a frame with no tag, and on any socket that has not asked for PACKET_AUXDATA. */
  vlanId(slot: number): number {
    return this.halfWord(slot, VLAN_ID_OFFSET);
  }

  private halfWord(slot: number, offset: number): number {
    return this.halfWords[(slot * SLOT_BYTES + offset) / 2] ?? 0;
  }
}
