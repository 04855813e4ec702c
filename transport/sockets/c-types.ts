// Fields of the kernel's structures, as bytes to concatenate.
import { endianness } from 'node:os';

/** In the host's byte order. */
export function int32(value: number): Buffer {
  return Buffer.from(Int32Array.of(value).buffer);
}

/** In the host's byte order. */
export function uint16(value: number): Buffer {
  return Buffer.from(Uint16Array.of(value).buffer);
}

export function bigEndian16(value: number): Buffer {
  return Buffer.of(value >> 8, value & 0xff);
}

export function zeros(length: number): Buffer {
  return Buffer.alloc(length);
}

export function readInt32(bytes: Buffer): number {
  return endianness() === 'LE' ? bytes.readInt32LE() : bytes.readInt32BE();
}

export function readUint16(bytes: Buffer): number {
  return endianness() === 'LE' ? bytes.readUInt16LE() : bytes.readUInt16BE();
}
