import type { Timer } from '../../servo/host.ts';
import { clamp } from '../../servo/units.ts';
import type { Address } from '../link.ts';
import { ALTERNATE_STEPS, readAnnouncement } from '../selection/announcement.ts';
import { bestOf, compareCandidates } from '../selection/best-master.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { DropReason, RefusedStep } from '../snapshot.ts';
import { LIMITS } from '../support/limits.ts';
import { checkTime } from '../time/timescale-guard.ts';
import { formatPortIdentity, samePort } from '../wire/identity.ts';
import {
  type AnnounceBody,
  departureNs,
  FLAGS,
  hasFlag,
  sequenceLead,
  statedIntervalSeconds,
} from '../wire/messages.ts';
import type { Arrival, PortContext } from './context.ts';
import { Refusals } from './refusals.ts';

/**
 * A sequenceId up to this far behind the last marks a late or duplicate Announce. One further behind marks a restart.
 */
const REORDER_DEPTH = 2;
/** While its Syncs still arrive, our own master is kept for up to this many announce receipt timeouts. */
const TIMEOUTS_WHILE_SYNCING = 3;

/** The foreign masters that one port hears, with their qualification (IEEE 1588 9.3.2.5) and their timeouts. */
export class ForeignMasters {
  readonly refusals: Refusals;
  private readonly masters = new Map<string, ForeignMaster>();
  private expiry: Timer | undefined;
  private readonly port: PortContext;
  private readonly refusesSync: (address: Address) => boolean;

  constructor(port: PortContext, refusesSync: (address: Address) => boolean) {
    this.port = port;
    this.refusals = new Refusals(port.node);
    this.refusesSync = refusesSync;
  }

  get count(): number {
    return this.masters.size;
  }

  /** The masters whose time can be measured, which includes those that stand by. */
  measurable(): ForeignMaster[] {
    return [...this.masters.values()].filter(({ qualified, kind }) => qualified && kind !== 'placeholder');
  }

  /** The masters that offer time. One that refuses us Sync counts only if there is no other. */
  offers(): ForeignMaster[] {
    const offers = this.measurable();
    const willing = offers.filter(({ address }) => !this.refusesSync(address));
    return willing.length > 0 ? willing : offers;
  }

  /** Records that a step to this master's time was refused. Without `step`, it clears that record. */
  noteRefusal(master: ForeignMaster, step: RefusedStep | undefined): void {
    if (step === undefined && this.refusals.isEmpty) return;
    const key = formatPortIdentity(master.sender);
    if (step !== undefined && this.masters.has(key)) this.refusals.add(key, master, step);
    else this.refusals.delete(key);
  }

  refusalOf(master: ForeignMaster): RefusedStep | undefined {
    return this.refusals.isEmpty ? undefined : this.refusals.of(formatPortIdentity(master.sender), master);
  }

  /** Checks the time in a Sync or a Follow_Up from a master that we do not follow. */
  checkTimeOf(arrival: Arrival): void {
    const followed = this.port.master;
    // The servo checks the master that we follow, and does so on more than one packet.
    if (followed !== undefined && samePort(arrival.header.sourcePortIdentity, followed.sender)) return;
    const timeNs = departureNs(arrival);
    if (timeNs === undefined) return;
    const key = formatPortIdentity(arrival.header.sourcePortIdentity);
    const master = this.masters.get(key);
    if (master !== undefined) this.refusals.checkTimeOf(key, master, timeNs);
  }

  placeholder(): ForeignMaster | undefined {
    return bestOf([...this.masters.values()].filter(({ kind }) => kind === 'placeholder'));
  }

  hear(arrival: Arrival<AnnounceBody>): void {
    const { header, from } = arrival;
    const { counters, node } = this.port;
    const hasUse = arrival.body.stepsRemoved === ALTERNATE_STEPS && node.settings().source_selection === 'measured';
    if (hasFlag(header, FLAGS.alternateMaster) && !hasUse) return;
    const key = formatPortIdentity(header.sourcePortIdentity);
    const earlier = this.masters.get(key);
    const lead = earlier === undefined ? 1 : sequenceLead(header.sequenceId, earlier.sequenceId);
    if (lead <= 0 && lead >= -REORDER_DEPTH) {
      counters.drop('duplicate', from);
      return;
    }

    const master = this.read(arrival, earlier);
    let dropReason = this.dropReason(master);
    if (dropReason === undefined && earlier === undefined && !this.makeRoomFor(master)) {
      dropReason = 'foreign_master_limit';
    }
    if (dropReason === undefined) this.masters.set(key, master);
    else counters.drop(dropReason, from);
    // A master that has turned unusable goes at once, and not at its timeout.
    if (dropReason !== undefined && !this.forget(key)) return;
    if (earlier !== undefined && earlier === this.port.master) counters.heardFromMaster('Announce');
    this.watchExpiry();
    node.review();
  }

  /** Drops the master. Two further Announce messages qualify it again. */
  giveUp(master: ForeignMaster): void {
    this.forget(formatPortIdentity(master.sender));
    this.port.node.review();
  }

  clear(): void {
    this.masters.clear();
    this.refusals.clear();
    this.expiry?.cancel();
  }

  private forget(key: string): boolean {
    this.refusals.delete(key);
    return this.masters.delete(key);
  }

  private read(arrival: Arrival<AnnounceBody>, earlier: ForeignMaster | undefined): ForeignMaster {
    const { header, from } = arrival;
    const announcement = readAnnouncement(arrival);
    const { settings, identity, node } = this.port;
    // A master that announces more slowly than we would is still followed.
    const intervalSeconds = Math.max(2 ** settings.logAnnounceInterval, statedIntervalSeconds(header) ?? 0);
    return {
      sender: header.sourcePortIdentity,
      receiver: identity,
      address: from,
      unicast: hasFlag(header, FLAGS.unicast),
      isAlternate: hasFlag(header, FLAGS.alternateMaster),
      sequenceId: header.sequenceId,
      qualified: earlier !== undefined,
      firstHeardAtSeconds: earlier?.firstHeardAtSeconds ?? node.timers.nowSeconds(),
      announcedAtSeconds: node.timers.nowSeconds(),
      // The extra half interval keeps the timeout from coinciding with an Announce that is due.
      timeoutSeconds: (settings.announceReceiptTimeout + 0.5) * intervalSeconds,
      ...announcement,
      statedUtcOffset: announcement.timeProperties.currentUtcOffset,
      ...checkTime(node.timebase.plausible(announcement.timeProperties), earlier),
    };
  }

  private dropReason(master: ForeignMaster): DropReason | undefined {
    const { grandmaster, pathTrace, stepsRemoved, sender, kind, provenance } = master;
    const { maxStepsRemoved, clock_class_threshold, acceptable_masters, free_running } = this.port.node.settings();
    const { clockIdentity } = this.port.identity;
    if (grandmaster.identity === clockIdentity || pathTrace.includes(clockIdentity)) return 'loop';
    if (stepsRemoved >= maxStepsRemoved) return 'too_many_steps';
    if (provenance === 'independent' && !free_running) return 'independent_timescale';
    const listed = acceptable_masters.length === 0 || acceptable_masters.includes(sender.clockIdentity);
    const goodEnough = grandmaster.clockClass <= clock_class_threshold || kind === 'placeholder';
    return listed && goodEnough ? undefined : 'unacceptable_master';
  }

  /** A full table evicts its worst master, but never ours. If it evicted the oldest, a flood would let none qualify. */
  private makeRoomFor(newcomer: ForeignMaster): boolean {
    if (this.masters.size < LIMITS.foreignMasters) return true;
    let worst = newcomer;
    for (const master of this.masters.values()) {
      if (master !== this.port.master && compareCandidates(master, worst) > 0) worst = master;
    }
    if (worst === newcomer) return false;
    this.port.counters.drop('foreign_master_limit', worst.address);
    return this.forget(formatPortIdentity(worst.sender));
  }

  /** Syncs extend our own master's timeout, so that a few lost Announce messages do not cost the lock. */
  private expiresAtSeconds(master: ForeignMaster): number {
    const { announcedAtSeconds, timeoutSeconds } = master;
    if (master !== this.port.master) return announcedAtSeconds + timeoutSeconds;
    const syncedSeconds = this.port.counters.lastHeardFromMasterSeconds('Sync') - announcedAtSeconds;
    const extendedSeconds = syncedSeconds + timeoutSeconds / 2;
    return announcedAtSeconds + clamp(extendedSeconds, timeoutSeconds, TIMEOUTS_WHILE_SYNCING * timeoutSeconds);
  }

  private watchExpiry(): void {
    const { timers } = this.port.node;
    this.expiry?.cancel();
    if (this.masters.size === 0) return;
    const dueSeconds = Math.min(...[...this.masters.values()].map((master) => this.expiresAtSeconds(master)));
    this.expiry = timers.after(Math.max(dueSeconds - timers.nowSeconds(), 0), () => {
      for (const [key, master] of this.masters) {
        if (this.expiresAtSeconds(master) > dueSeconds) continue;
        if (master === this.port.master) this.port.counters.service.announce_timeout += 1;
        this.forget(key);
      }
      this.watchExpiry();
      this.port.node.review();
    });
  }
}
