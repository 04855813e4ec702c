import { isSync, type Packet, type Residual } from '../../packet.ts';

/** A Sync that misses by this many widths is in a long queue, or else the time has jumped. */
const WILD_WIDTHS = 20;
const SYNCS_TO_TELL = 3;
/** Waits in a queue differ by about as much as they last. */
const ALIKE_SHARE = 0.05;
const MOST_HELD_PACKETS = 256;

export interface Release {
  readonly packets: readonly Packet[];
  /** The time jumped before the first of them. */
  readonly followJump: boolean;
}

/**
 * Holds wild Syncs back until it is clear what they are. Among the first few packets, a line could be drawn through
 * both sides of a jump, and would pass for a large skew on a noisy path.
 */
export class OutlierGate {
  private packets: Packet[] = [];
  private missesSeconds: number[] = [];

  /** Returns the packets that may now be used, in the order that they came. */
  admit(packet: Packet, { missSeconds, variance }: Residual, jitterSeconds: number): Release {
    this.packets.push(packet);
    if (isSync(packet)) {
      const isWild = Math.abs(missSeconds) > WILD_WIDTHS * (jitterSeconds + Math.sqrt(variance));
      if (!isWild) return this.release(false);
      if (this.missesSeconds.push(missSeconds) === SYNCS_TO_TELL) return this.release(areAlike(this.missesSeconds));
    }
    const mustWait = this.missesSeconds.length > 0 && this.packets.length < MOST_HELD_PACKETS;
    return mustWait ? { packets: [], followJump: false } : this.release(false);
  }

  private release(followJump: boolean): Release {
    const { packets } = this;
    this.packets = [];
    this.missesSeconds = [];
    return { packets, followJump };
  }
}

function areAlike(missesSeconds: readonly number[]): boolean {
  const [least, most] = [Math.min(...missesSeconds), Math.max(...missesSeconds)];
  return most - least < ALIKE_SHARE * Math.abs(least);
}
