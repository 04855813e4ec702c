import { median } from '../baselines/median.ts';
import type { Direction } from '../servo.ts';
import type { Belief } from './filter/dynamics.ts';
import { byTime, type Packet, perDirection } from './packet.ts';

/** A packet, with what the leading filter believed before it and what it made of it. */
export interface Entry {
  readonly packet: Packet;
  readonly before: Belief;
  readonly missSeconds: number;
  readonly density: number;
}

const KEPT_PER_DIRECTION = 200;
const LATELY_PACKETS = 7;

/** The latest packets, kept to be gone over again when they stop fitting. */
export class History {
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

  /** How far above the floor this direction's packets have lately been. */
  latelySeconds(direction: Direction, count = LATELY_PACKETS): number {
    return median(this.entries[direction].slice(-count).map(({ missSeconds }) => missSeconds));
  }
}
