import { MovingMedian } from '../median.ts';
import type { Moment, Packet } from '../packet.ts';
import type { SecondsPerSecond } from '../units.ts';
import { OneWayLimit } from './one-way-limit.ts';
import { PeerDelayLimit } from './peer-delay-limit.ts';
import { Resolution } from './resolution.ts';

/** The offset lies between these, whatever the asymmetry. */
export interface OffsetLimits {
  readonly leastSeconds: number;
  readonly mostSeconds: number;
}

/** Packets of one direction that came before they can have been sent, unless the master's time has moved. */
interface Conflict {
  readonly limit: OneWayLimit;
  readonly first: Packet;
  readonly latest: Packet;
}

/** Enough that a jump of time or one bad timestamp does not move their median. */
const ROUND_TRIPS_IN_MEDIAN = 5;

/**
 * Limits on the bare oscillator's offset, from causality and one allowance for drift. They use nothing that a filter
 * has learned. If the master's time moves faster than the allowance, the two directions' limits cross, and the packets
 * from before are forgotten.
 */
export class CausalBound {
  readonly resolution = new Resolution();
  private readonly allowance: () => SecondsPerSecond;
  private readonly down = new OneWayLimit();
  private readonly up = new OneWayLimit();
  private readonly peerDelay = new PeerDelayLimit();
  private readonly roundTrips = new MovingMedian(ROUND_TRIPS_IN_MEDIAN);
  /** The shortest round trip of late. It rises no faster than the allowance. */
  private floor = { atSeconds: 0, seconds: Number.POSITIVE_INFINITY };
  /** When the Syncs were last seen to have moved while no answer came. */
  private movedSeconds = Number.NEGATIVE_INFINITY;
  private conflict: Conflict | undefined;
  private lastSync: Packet | undefined;
  /** The first request since `lastSync`. */
  private request: Packet | undefined;

  constructor(allowance: () => SecondsPerSecond) {
    this.allowance = allowance;
  }

  add(packet: Packet): void {
    const { down, up } = this;
    (packet.direction === 'down' ? down : up).pace.add(packet.atSeconds);
    if (packet.direction === 'down') {
      this.closeRoundTrip(packet);
      this.peerDelay.addSync(packet);
      this.tighten(down, up, packet);
    } else if (packet.direction === 'up') {
      this.request ??= packet;
      this.tighten(up, down, packet);
    } else {
      this.addRoundTrip(packet.atSeconds, packet.transitSeconds);
      const request = this.peerDelay.addExchange(packet, up.latest ? (down.rate - up.rate) / 2 : 0);
      if (request) this.tighten(up, down, request);
    }
  }

  /** Undefined until both directions have been measured. */
  limits(moment: Moment): OffsetLimits | undefined {
    const { down, up, resolution } = this;
    if (!(down.latest && up.latest)) return undefined;
    return {
      leastSeconds: -this.limitOf(up, down, moment) - resolution.seconds,
      mostSeconds: this.limitOf(down, up, moment) + resolution.seconds,
    };
  }

  excludes(moment: Moment, offsetSeconds: number, toleranceSeconds: number): boolean {
    const { leastSeconds = offsetSeconds, mostSeconds = offsetSeconds } = this.limits(moment) ?? {};
    return offsetSeconds < leastSeconds - toleranceSeconds || offsetSeconds > mostSeconds + toleranceSeconds;
  }

  /** Whether the Syncs have moved by more than a round trip, and no answer can tell if the time has. */
  hasUncheckedMove(moment: Moment): boolean {
    const { down, up, conflict } = this;
    if (!up.isSilentAt(down.pace.lastSeconds ?? 0)) return false;
    const lateSeconds = down.latestAt(moment, this.allowance()) - down.at(moment, this.allowance());
    if (conflict?.first !== conflict?.latest || lateSeconds > this.floor.seconds) this.movedSeconds = moment.atSeconds;
    return this.movedSeconds > (up.pace.lastSeconds ?? 0);
  }

  /** Older packets count only as far as the other direction shows that the master has kept its time since. */
  private limitOf(own: OneWayLimit, opposite: OneWayLimit, moment: Moment): number {
    const { conflict, floor } = this;
    const allowance = this.allowance();
    const [latest, oppositeLatest] = [own.latestAt(moment, allowance), opposite.latestAt(moment, allowance)];
    if (!Number.isFinite(floor.seconds)) return latest;
    if (conflict?.limit === opposite) {
      const { atSeconds, transitSeconds } = conflict.latest;
      const movedSeconds = floor.seconds - transitSeconds + (own.rate + allowance) * (moment.atSeconds - atSeconds);
      return Math.max(own.limitBy(own.latest as Packet, moment, allowance), movedSeconds);
    }
    if (opposite.isSilentAt(own.pace.lastSeconds ?? 0)) return latest;
    const oldest = own.at(moment, allowance);
    if (oldest === latest) return latest;
    // A queue in the other direction can hide a jump as long as itself.
    const hiddenSeconds = Math.max(0, oldest + opposite.typicalAt(moment, allowance) - floor.seconds);
    // A jump that is shorter than the round trip makes no limits cross, but it moves the other direction too.
    return Math.min(latest, Math.max(oldest + hiddenSeconds, floor.seconds - oppositeLatest));
  }

  private tighten(own: OneWayLimit, opposite: OneWayLimit, packet: Packet): void {
    if (packet.atSeconds <= (own.latest?.atSeconds ?? Number.NEGATIVE_INFINITY)) return;
    const slackSeconds = 2 * this.resolution.seconds;
    const moment = opposite.latest && opposite.latest.atSeconds > packet.atSeconds ? opposite.latest : packet;
    const widthSeconds = own.limitBy(packet, moment, this.allowance()) + opposite.at(moment, this.allowance());
    if (widthSeconds + slackSeconds < 0) {
      this.resolve(own, opposite, packet, slackSeconds);
      return;
    }
    if (this.conflict?.limit === own) this.conflict = undefined;
    own.add(packet, opposite, slackSeconds);
  }

  /** One packet that came too early may have had a bad timestamp, but not two in a row. */
  private resolve(own: OneWayLimit, opposite: OneWayLimit, packet: Packet, slackSeconds: number): void {
    const first = this.conflict?.first;
    if (this.conflict?.limit === opposite) {
      const { latest } = this.conflict;
      for (const limit of [own, opposite]) limit.takeSince(Number.POSITIVE_INFINITY);
      this.conflict = undefined;
      opposite.add(latest, own, slackSeconds);
      own.add(packet, opposite, slackSeconds);
    } else if (
      first &&
      packet.atSeconds > first.atSeconds &&
      (opposite.latest as Packet).atSeconds >= first.atSeconds
    ) {
      this.conflict = undefined;
      own.restartAt(first);
      for (const later of opposite.takeSince(first.atSeconds)) opposite.add(later, own, slackSeconds);
      own.add(packet, opposite, slackSeconds);
    } else {
      this.conflict = { limit: own, first: first ?? packet, latest: packet };
    }
  }

  /** A request and the line between the Syncs on either side of it make a round trip that needs no skew. */
  private closeRoundTrip(sync: Packet): void {
    const { lastSync, request } = this;
    [this.lastSync, this.request] = [sync, undefined];
    if (!(lastSync && request && sync.atSeconds > lastSync.atSeconds)) return;
    const share = (request.atSeconds - lastSync.atSeconds) / (sync.atSeconds - lastSync.atSeconds);
    const downSeconds = lastSync.transitSeconds + share * (sync.transitSeconds - lastSync.transitSeconds);
    if (share >= 0 && share <= 1)
      this.addRoundTrip(sync.atSeconds, downSeconds + request.transitSeconds + sync.slipSeconds - lastSync.slipSeconds);
  }

  private addRoundTrip(atSeconds: number, seconds: number): void {
    this.resolution.addRoundTrip(seconds);
    this.roundTrips.add(seconds);
    const risenSeconds = this.floor.seconds + this.allowance() * Math.abs(atSeconds - this.floor.atSeconds);
    this.floor = { atSeconds, seconds: Math.min(risenSeconds, Math.abs(this.roundTrips.value)) };
  }
}
