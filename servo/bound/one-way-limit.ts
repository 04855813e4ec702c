import { median } from '../median.ts';
import { Pace } from '../pace.ts';
import type { Moment, Packet } from '../packet.ts';
import type { SecondsPerSecond } from '../units.ts';

interface Entry {
  readonly packet: Packet;
  /** The most that the mean rate can have been, between some packet of the other direction and this one. */
  rate: SecondsPerSecond;
}

/** Beyond any oscillator, even against a master that slews as fast as the kernel allows. */
export const MOST_SKEW: SecondsPerSecond = 0.15;
/** The drift allowance is measured from the mean frequency over about this long. */
const WINDOW_SECONDS = 600;
const MOST_ENTRIES = 24;
/** So few packets that a jump of the master soon leaves none from before it. */
const LATEST_PACKETS = 3;
/** After this many usual gaps with no packet, a direction is silent and not just lossy. */
const SILENT_GAPS = 6;

/**
 * No packet arrives before it is sent. So each Sync's transit time is an upper limit on the offset, and each
 * Delay_Req's on minus the offset. This holds one direction's limits, and how fast they can rise.
 */
export class OneWayLimit {
  readonly pace = new Pace();
  /** Before the drift allowance. */
  rate = MOST_SKEW;
  /** Oldest first, and ever thinner with age. */
  private entries: Entry[] = [];

  get latest(): Packet | undefined {
    return this.entries.at(-1)?.packet;
  }

  isSilentAt(atSeconds: number): boolean {
    return atSeconds - (this.pace.lastSeconds ?? atSeconds) > SILENT_GAPS * this.pace.meanGapSeconds;
  }

  /** `slackSeconds` is how much too short a round trip can look. */
  add(packet: Packet, opposite: OneWayLimit, slackSeconds: number): void {
    const { entries } = this;
    entries.push({ packet, rate: opposite.rateUpTo(packet, slackSeconds) });
    const isOld = packet.atSeconds - (entries[0] as Entry).packet.atSeconds > WINDOW_SECONDS;
    if (isOld && entries.length > 2 * LATEST_PACKETS) entries.shift();
    if (entries.length > MOST_ENTRIES) this.thin(packet.atSeconds, (this.rate - opposite.rate) / 2);
    this.rate = MOST_SKEW;
    for (const { rate } of entries) this.rate = Math.min(this.rate, rate);
  }

  /** The limit by every packet that is kept. */
  at(moment: Moment, allowance: SecondsPerSecond, first = 0): number {
    let seconds = Number.POSITIVE_INFINITY;
    for (let index = Math.max(first, 0); index < this.entries.length; index++) {
      seconds = Math.min(seconds, this.limitBy((this.entries[index] as Entry).packet, moment, allowance));
    }
    return seconds;
  }

  /** The limit by the last few packets alone. */
  latestAt(moment: Moment, allowance: SecondsPerSecond): number {
    return this.at(moment, allowance, this.entries.length - LATEST_PACKETS);
  }

  /** The median of the last few packets' limits. */
  typicalAt(moment: Moment, allowance: SecondsPerSecond): number {
    return median(this.entries.slice(-LATEST_PACKETS).map(({ packet }) => this.limitBy(packet, moment, allowance)));
  }

  limitBy(packet: Packet, { atSeconds, slipSeconds }: Moment, allowance: SecondsPerSecond): number {
    const ageSeconds = atSeconds - packet.atSeconds;
    return (
      packet.transitSeconds +
      this.rate * ageSeconds +
      allowance * Math.abs(ageSeconds) +
      Math.abs(slipSeconds - packet.slipSeconds)
    );
  }

  /** Keeps only this packet. The rate stays: a packet that came too early shows that it has not risen. */
  restartAt(packet: Packet): void {
    this.entries = [{ packet, rate: this.rate }];
  }

  /** Forgets the rate and every packet up to a time, and returns the later ones. */
  takeSince(atSeconds: number): Packet[] {
    const packets = this.entries.map(({ packet }) => packet).filter((packet) => packet.atSeconds >= atSeconds);
    this.entries = [];
    this.rate = MOST_SKEW;
    return packets;
  }

  /** An earlier packet of ours and a later one of the other direction limit that direction's rate between them. */
  private rateUpTo(later: Packet, slackSeconds: number): SecondsPerSecond {
    let rate = MOST_SKEW;
    for (const { packet } of this.entries) {
      const riseSeconds = later.transitSeconds + packet.transitSeconds + later.slipSeconds - packet.slipSeconds;
      const seconds = later.atSeconds - packet.atSeconds;
      if (seconds > 0) rate = Math.min(rate, (riseSeconds + slackSeconds) / seconds);
    }
    return Math.max(rate, -MOST_SKEW);
  }

  /** Of the two neighbours that lie closest together for their age, keeps the faster. */
  private thin(nowSeconds: number, likelyRate: SecondsPerSecond): void {
    const { entries } = this;
    let [closest, leastShare] = [0, Number.POSITIVE_INFINITY];
    for (let index = 0; index + LATEST_PACKETS + 1 < entries.length; index++) {
      const { atSeconds } = (entries[index] as Entry).packet;
      const share = ((entries[index + 1] as Entry).packet.atSeconds - atSeconds) / (nowSeconds - atSeconds);
      if (share < leastShare) [closest, leastShare] = [index, share];
    }
    const [a, b] = [entries[closest] as Entry, entries[closest + 1] as Entry];
    const riseSeconds = b.packet.transitSeconds - a.packet.transitSeconds;
    const kept = riseSeconds > likelyRate * (b.packet.atSeconds - a.packet.atSeconds) ? a : b;
    kept.rate = Math.min(a.rate, b.rate);
    entries.splice(closest, 2, kept);
  }
}
