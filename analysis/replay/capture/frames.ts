// Reads the pcap and pcapng file formats (draft-ietf-opsawg-pcap and draft-ietf-opsawg-pcapng) as a stream.
import { NS_PER_SECOND } from '../../../servo/units.ts';
import { InputFault, type Remarks } from '../../../text/input.ts';

export interface Frame {
  readonly linkType: number;
  readonly capturedNs: bigint;
  readonly bytes: Buffer;
}

/** Nanoseconds in a timestamp's unit, by the first word of a pcap file. */
const PCAP_UNITS_NS = new Map([
  [0xa1b2c3d4, 1000n],
  [0xa1b23c4d, 1n],
]);
const PCAP_HEADER_BYTES = 24;
const PCAP_RECORD_BYTES = 16;

const BLOCKS = { section: 0x0a0d0d0a, interface: 1, enhancedPacket: 6 };
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const SMALLEST_BLOCK_BYTES = 12;
const INTERFACE_OPTIONS = { resolution: 9, offset: 14 };
/** Wireshark's limit. A longer record is damage. */
const LONGEST_RECORD_BYTES = 2 ** 24;

const CAPTURE_MAGIC_BYTES = 4;

export function isCapture(start: Buffer): boolean {
  if (start.length < CAPTURE_MAGIC_BYTES) return false;
  return [start.readUInt32BE(), start.readUInt32LE()].some(
    (word) => word === BLOCKS.section || PCAP_UNITS_NS.has(word),
  );
}

/** Either format is a row of records, each of which tells its length in its first bytes. */
interface Format {
  readonly leadBytes: number;
  lengthOf(lead: Fields): number;
  /** Throws a RangeError if the record is damaged. */
  read(record: Fields): Frame | undefined;
  isLittleEndian: boolean;
}

/** A file that is cut off or damaged gives the frames before that place, and a remark. */
export async function* readFrames(pieces: AsyncIterable<Buffer>, remarks: Remarks): AsyncGenerator<Frame> {
  const reader = new RecordReader();
  for await (const piece of pieces) {
    try {
      yield* reader.read(piece);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return remarks.add(`it is damaged at byte ${reader.readBytes}, and was read up to there`);
    }
  }
  if (reader.rest.length > 0) remarks.add('it is cut off, and was read up to its last whole packet');
}

class RecordReader {
  rest: Buffer = Buffer.alloc(0);
  readBytes = 0;
  private format: Format | undefined;

  *read(piece: Buffer): Generator<Frame> {
    this.rest = Buffer.concat([this.rest, piece]);
    if (this.rest.length < CAPTURE_MAGIC_BYTES) return;
    this.format ??= this.rest.readUInt32BE() === BLOCKS.section ? new Pcapng() : new Pcap(this.rest);
    const { format } = this;
    while (this.rest.length >= format.leadBytes) {
      const length = format.lengthOf(new Fields(this.rest, format));
      if (length < format.leadBytes || length > LONGEST_RECORD_BYTES) throw new RangeError();
      if (length > this.rest.length) return;
      const frame = format.read(new Fields(this.rest.subarray(0, length), format));
      this.rest = this.rest.subarray(length);
      this.readBytes += length;
      if (frame) yield frame;
    }
  }
}

/** In the byte order of the host that wrote the file. */
class Fields {
  readonly bytes: Buffer;
  private readonly order: { readonly isLittleEndian: boolean };

  constructor(bytes: Buffer, order: { readonly isLittleEndian: boolean }) {
    this.bytes = bytes;
    this.order = order;
  }

  unsigned(at: number, size = 4): number {
    return this.order.isLittleEndian ? this.bytes.readUIntLE(at, size) : this.bytes.readUIntBE(at, size);
  }

  int64(at: number): bigint {
    return this.order.isLittleEndian ? this.bytes.readBigInt64LE(at) : this.bytes.readBigInt64BE(at);
  }
}

class Pcap implements Format {
  readonly leadBytes = PCAP_RECORD_BYTES;
  readonly isLittleEndian: boolean;
  private readonly unitNs: bigint;
  private linkType: number | undefined;

  constructor(start: Buffer) {
    this.isLittleEndian = PCAP_UNITS_NS.has(start.readUInt32LE());
    const unitNs = PCAP_UNITS_NS.get(new Fields(start, this).unsigned(0));
    if (unitNs === undefined) throw new InputFault('it is no pcap or pcapng file');
    this.unitNs = unitNs;
  }

  lengthOf(lead: Fields): number {
    return this.linkType === undefined ? PCAP_HEADER_BYTES : PCAP_RECORD_BYTES + lead.unsigned(8);
  }

  read(record: Fields): Frame | undefined {
    if (this.linkType === undefined) {
      // The upper 16 bits describe the frame check sequence.
      this.linkType = record.unsigned(20) & 0xffff;
      return undefined;
    }
    const capturedNs = BigInt(record.unsigned(0)) * NS_PER_SECOND + BigInt(record.unsigned(4)) * this.unitNs;
    return { linkType: this.linkType, capturedNs, bytes: record.bytes.subarray(PCAP_RECORD_BYTES) };
  }
}

interface CapturedInterface {
  linkType: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

class Pcapng implements Format {
  readonly leadBytes = SMALLEST_BLOCK_BYTES;
  isLittleEndian = true;
  private interfaces: CapturedInterface[] = [];

  lengthOf(lead: Fields): number {
    if (lead.unsigned(0) === BLOCKS.section) this.isLittleEndian = lead.bytes.readUInt32LE(8) === BYTE_ORDER_MAGIC;
    return lead.unsigned(4);
  }

  read(block: Fields): Frame | undefined {
    const { length } = block.bytes;
    if (block.unsigned(length - 4) !== length) throw new RangeError();
    const type = block.unsigned(0);
    if (type === BLOCKS.section) this.interfaces = [];
    if (type === BLOCKS.interface) this.interfaces.push(readInterface(block));
    if (type !== BLOCKS.enhancedPacket) return undefined;

    const source = this.interfaces[block.unsigned(8)];
    if (!source) throw new RangeError();
    const ticks = (BigInt(block.unsigned(12)) << 32n) + BigInt(block.unsigned(16));
    const capturedNs = (ticks * NS_PER_SECOND) / source.ticksPerSecond + source.offsetSeconds * NS_PER_SECOND;
    return { linkType: source.linkType, capturedNs, bytes: block.bytes.subarray(28, 28 + block.unsigned(20)) };
  }
}

function readInterface(block: Fields): CapturedInterface {
  const source = { linkType: block.unsigned(8, 2), ticksPerSecond: 1_000_000n, offsetSeconds: 0n };
  for (let at = 16; at + 8 < block.bytes.length; at += 4 + 4 * Math.ceil(block.unsigned(at + 2, 2) / 4)) {
    const code = block.unsigned(at, 2);
    if (code === INTERFACE_OPTIONS.offset) source.offsetSeconds = block.int64(at + 4);
    if (code !== INTERFACE_OPTIONS.resolution) continue;
    const resolution = block.unsigned(at + 4, 1);
    source.ticksPerSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
  }
  return source;
}
