import { type Packet, perDirection, type Residual } from '../packet.ts';
import type { Direction } from '../servo.ts';
import { PathMonitor } from './change/path-monitor.ts';
import { RecentPackets } from './change/recent-packets.ts';
import { floorDelaySeconds, LEAST_RESIDUALS, learnPath, type PathModel } from './delay/path-model.ts';
import { ResidualLog } from './delay/residual-log.ts';
import { Bank } from './filter/bank.ts';
import { type Belief, wanderSecondsOf } from './filter/belief.ts';

/** A shorter congestion is part of the path's character, and is learned. A longer one would crowd the floor out. */
const LEARNED_CONGESTION_PACKETS = 40;
/** After this many packets on a slower path, the faster one is forgotten. */
const LASTING_PACKETS = 600;
/**
 * Models of unstable clocks follow a step of time slowly, so they wait this many Syncs for the jump test to find
 * it.
 */
const SYNCS_BEFORE_UNSTABLE_MODELS = 4;
/** A clock model with more wander than this could follow a queue, so both directions must call for it. */
const MOST_UNCONFIRMED_WANDER = 2e-6;
/** Real paths are suspect much of the time. At high rates, recruits would then take most of the work. */
const LEAST_SECONDS_BETWEEN_RECRUITING = 0.5;
const PACKETS_BETWEEN_PATH_RECRUITING = 30;
const LONGEST_SUSPECT_SECONDS = 60;
/** Two delays that differ by less than this many widths agree. */
const AGREEMENT_WIDTHS = 5;
/** The latest packets, which show the path as it is now. */
const TRUSTED_PACKETS = 32;

/** Feeds the packets that fit to the bank of filters, and learns their distributions. */
export class Tracker {
  bank: Bank;
  path: PathModel;
  monitor = new PathMonitor('up');
  readonly recent = new RecentPackets();
  readonly logs = perDirection(() => new ResidualLog());
  /** How many packets have landed near the floor. */
  readonly agreeing = perDirection(() => 0);
  /** How many packets of the present congestion have been left out. */
  readonly congestedPackets = perDirection(() => 0);
  /** What the anchor has yet to take over from a slower path that has lasted. */
  coastedVariance = 0;
  private packetsUntilPathRecruiting = 0;
  private recruitingDueSeconds = Number.NEGATIVE_INFINITY;

  constructor(belief: Belief, path: PathModel, withRivals: boolean) {
    this.path = path;
    this.bank = new Bank(belief, path.widthSeconds, withRivals);
  }

  observe(packet: Packet): void {
    const { direction, atSeconds } = packet;
    const { bank, monitor, logs } = this;
    const distribution = this.path.distributions[direction];
    const detector = monitor.detectors[direction];
    const residual = bank.leader.residual(packet);
    const before = bank.leader.belief;
    this.recent.add({ packet, before, residual });
    monitor.add(packet, residual, distribution);
    if (monitor.isCongested(direction)) {
      this.congestedPackets[direction]++;
    } else {
      if (!detector.isFarLate || monitor.slowerPathPackets > 0) this.congestedPackets[direction] = 0;
      const isOneWay = monitor.isCongested(direction === 'down' ? monitor.back : 'down');
      bank.observe(packet, distribution, residual, monitor.causeFor(direction), isOneWay);
      distribution.adapt(residual);
    }
    this.log(packet, before, residual);
    if (monitor.slowerPathPackets === LASTING_PACKETS) {
      this.coastedVariance = monitor.slowerPathVariance ?? 0;
      for (const one of monitor.directions) logs[one].dropBefore(monitor.changedSinceSeconds);
    }
    const { medianSeconds, jitterSeconds } = distribution.mixture;
    const widthSeconds = jitterSeconds + Math.sqrt(residual.variance);
    if (Math.abs(residual.missSeconds - medianSeconds) < AGREEMENT_WIDTHS * widthSeconds) this.agreeing[direction]++;
    this.recruit(atSeconds);
  }

  /** Fits the distributions to the residuals so far. Returns false if the older ones had to be given up. */
  refit(): boolean {
    const { logs, monitor } = this;
    const fitted = learnPath(logs, monitor.back) ?? this.path;
    const isSound = !this.hasImpossibleFloor(fitted);
    if (!isSound) for (const one of monitor.directions) logs[one].keepLatest(TRUSTED_PACKETS);
    this.path = isSound ? fitted : (learnPath(logs, monitor.back) ?? this.path);
    this.bank.rescale(this.path.widthSeconds);
    return isSound;
  }

  /** By how much this direction's latest packet arrived sooner than it could if the estimate were right. */
  earlinessSeconds(direction: Direction): number {
    const { floorSeconds, mixture } = this.path.distributions[direction];
    const residual = this.recent.latest(direction);
    if (!residual) return 0;
    const { downWander, upWander } = this.bank.leader.noise;
    const earlySeconds = floorSeconds - residual.missSeconds;
    const limitSeconds = 2 * mixture.jitterSeconds + 4 * Math.sqrt(residual.variance + Math.max(downWander, upWander));
    return earlySeconds > limitSeconds ? earlySeconds : 0;
  }

  /**
   * No packet arrives before it is sent, so such a floor comes of residuals from a time when the estimate was wrong.
   * A latency that was set too high also puts the floor below zero, but then the latest packets are there too.
   */
  private hasImpossibleFloor(fitted: PathModel): boolean {
    const { bank, path, recent, monitor } = this;
    const fastestOf = (one: Direction): number => Math.min(...recent.delaysSeconds(one).slice(-TRUSTED_PACKETS));
    const latestSeconds = (fastestOf(monitor.back) + (monitor.back === 'up' ? fastestOf('down') : 0)) / 2;
    const floorSeconds = floorDelaySeconds(bank.leader.belief, fitted);
    return (
      floorSeconds < Math.min(0, latestSeconds) - AGREEMENT_WIDTHS * Math.min(path.widthSeconds, fitted.widthSeconds)
    );
  }

  /** Keeps the residual for the next fit, unless it belongs to a long congestion. */
  private log({ direction, atSeconds }: Packet, before: Belief, residual: Residual): void {
    const log = this.logs[direction];
    const lateSinceSeconds = this.monitor.detectors[direction].lateSinceSeconds ?? atSeconds;
    const isLongCongestion = this.congestedPackets[direction] >= LEARNED_CONGESTION_PACKETS;
    if (isLongCongestion && log.countBefore(lateSinceSeconds) >= LEAST_RESIDUALS) {
      log.dropSince(lateSinceSeconds);
    } else {
      // The wander is left in. Otherwise a filter that took a slower mode for wander would invent a faster one.
      const missSeconds = residual.missSeconds + wanderSecondsOf(before, direction);
      log.add(atSeconds, { missSeconds, variance: residual.variance });
    }
  }

  /** Gives other models a chance while the packets do not fit. */
  private recruit(atSeconds: number): void {
    const { bank, monitor } = this;
    this.packetsUntilPathRecruiting--;
    if (monitor.suspiciousSyncs === 0 || atSeconds < this.recruitingDueSeconds || monitor.isCoasting) return;
    const isLasting = monitor.suspiciousSyncs > SYNCS_BEFORE_UNSTABLE_MODELS;
    if (isLasting) bank.history.noteMisfit();
    this.recruitingDueSeconds = atSeconds + LEAST_SECONDS_BETWEEN_RECRUITING;
    const suspectSeconds = Math.min(atSeconds - monitor.changedSinceSeconds, LONGEST_SUSPECT_SECONDS);
    const mostWander = monitor.suggestsClock ? Number.POSITIVE_INFINITY : MOST_UNCONFIRMED_WANDER;
    if (monitor.mayBeClock) bank.recruitClocks(isLasting ? mostWander : 0, suspectSeconds);
    if (!isLasting || (monitor.suggestsClock && !bank.history.isFloorMoving) || this.packetsUntilPathRecruiting > 0)
      return;
    this.packetsUntilPathRecruiting = PACKETS_BETWEEN_PATH_RECRUITING;
    bank.recruitPaths();
  }
}
