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

  lastDelaySeconds = 0;

  add(entry: Entry): void {
    this.lastDelaySeconds = delayOf(entry);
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

  hasSince(atSeconds: number, back: Direction, least: { readonly syncs: number; readonly returns: number }): boolean {
    const has = (direction: Direction, count: number): boolean =>
      (this.entries[direction].at(-count)?.packet.atSeconds ?? Number.NEGATIVE_INFINITY) >= atSeconds;
    return has('down', least.syncs) && has(back, least.returns);
  }

  delaysSeconds(direction: Direction): number[] {
    return this.entries[direction].map(delayOf);
  }
}

/** The transit time with the offset, as the filter then had it, taken out. */
function delayOf({ packet: { direction }, before, residual }: Entry): number {
  return CROSSINGS[direction] * before.state.get(0, DELAY) + wanderSecondsOf(before, direction) + residual.missSeconds;
}
