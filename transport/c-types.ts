// Fields of the kernel's structures, as bytes to concatenate.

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
