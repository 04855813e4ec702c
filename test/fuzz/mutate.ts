import type { Random } from '../../simulator/random.ts';

export function below(random: Random, count: number) {
  return Math.floor(random.uniform() * count);
}

export function pick<T>(random: Random, choices: readonly T[]) {
  return choices[below(random, choices.length)] as T;
}

function noise(random: Random, length: number) {
  return Buffer.from(Array.from({ length }, () => below(random, 256)));
}

const EDGE_BYTES = [0, 0, 1, 2, 0x7e, 0x7f, 0x80, 0x81, 0xfe, 0xff, 0xff];

type Mutation = (bytes: Buffer, at: number, random: Random, other: Buffer) => Buffer;

const MUTATIONS: Mutation[] = [
  (bytes, at, random) => overwrite(bytes, at, Buffer.of((bytes[at] ?? 0) ^ (1 << below(random, 8)))),
  (bytes, at, random) => overwrite(bytes, at, Buffer.of((bytes[at] ?? 0) + below(random, 9) - 4)),
  (bytes, at, random) => overwrite(bytes, at, Buffer.of(pick(random, EDGE_BYTES))),
  (bytes, at, random) => overwrite(bytes, at, Buffer.alloc(1 + below(random, 10), pick(random, EDGE_BYTES))),
  (bytes, at, random) => overwrite(bytes, at, noise(random, 1 + below(random, 8))),
  (bytes, at, random, other) => overwrite(bytes, at, other.subarray(at, at + 1 + below(random, 16))),
  (bytes, at) => bytes.subarray(0, at),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + below(random, 8))]),
  (bytes, at, _, other) => Buffer.concat([bytes.subarray(0, at), other.subarray(at)]),
  (bytes, at, random) => Buffer.concat([bytes, ...Array(1 + below(random, 70)).fill(bytes.subarray(at))]),
];

function overwrite(bytes: Buffer, at: number, patch: Buffer) {
  const copy = Buffer.from(bytes);
  patch.copy(copy, Math.min(at, copy.length));
  return copy;
}

/** Damages a copy of `bytes` in one or a few places, at times with a piece of `other`. */
export function mutate(bytes: Buffer, other: Buffer, random: Random) {
  let result = bytes;
  do result = pick(random, MUTATIONS)(result, below(random, result.length), random, other).subarray(0, 4096);
  while (random.chance(0.4));
  return result;
}

/** As `mutate`, but mostly with a messageLength that fits, so that the damage gets past the first check. */
export function mutateMessage(bytes: Buffer, other: Buffer, random: Random) {
  const result = Buffer.from(mutate(bytes, other, random));
  if (result.length >= 4 && random.chance(0.9)) result.writeUInt16BE(result.length, 2);
  return result;
}
