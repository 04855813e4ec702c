import { byTime, CROSSINGS, type Packet, perDirection, type Residual } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { type Belief, DELAY, wanderSecondsOf } from '../filter/belief.ts';

/** A packet, with what the leading filter believed before it and what it made of it. */
export interface Entry {
  readonly packet: Packet;
  readonly before: Belief;
  readonly residual: Residual;
}

const KEPT_PER_DIRECTION = 256;

/** The latest packets, kept to be gone over again when they stop fitting. */
export class RecentPackets {
  private readonly entries = perDirection<Entry[]>(() => []);

  add(entry: Entry): void {
    const entries = this.entries[entry.packet.direction];
    if (entries.push(entry) > KEPT_PER_DIRECTION) entries.shift();
  }

  since(atSeconds: number): Entry[] {
    const { down, up, roundTrip } = this.entries;
    return [...down, ...up, ...roundTrip]
      .filter(({ packet }) => packet.atSeconds >= atSeconds)
      .sort((a, b) => byTime(a.packet, b.packet));
  }

  /** A change is noticed late and dated early, so only the later packets since then are sure to be of the new kind. */
  surelySince(atSeconds: number): Packet[] {
    const packets = this.since(atSeconds).map(({ packet }) => packet);
    return packets.slice(packets.length >> 2);
  }

  countSince(direction: Direction, atSeconds: number): number {
    const entries = this.entries[direction];
    return entries.length - 1 - entries.findLastIndex(({ packet }) => packet.atSeconds < atSeconds);
  }

  latest(direction: Direction): Residual | undefined {
    return this.entries[direction].at(-1)?.residual;
  }

  /** The transit times with the offset, as the filter then had it, taken out. */
  delaysSeconds(direction: Direction): number[] {
    return this.entries[direction].map(
      ({ before, residual }) =>
        CROSSINGS[direction] * before.state.get(0, DELAY) + wanderSecondsOf(before, direction) + residual.missSeconds,
    );
  }

  /** Oldest first. */
  missesSeconds(direction: Direction, count: number): number[] {
    return this.entries[direction].slice(-count).map(({ residual }) => residual.missSeconds);
  }
}
