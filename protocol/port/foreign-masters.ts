import type { Timer } from '../../servo/host.ts';
import { clamp } from '../../servo/units.ts';
import type { Address } from '../link.ts';
import { readAnnouncement } from '../selection/announcement.ts';
import { bestOf, compareCandidates } from '../selection/best-master.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { DropReason } from '../snapshot.ts';
import { LIMITS } from '../support/limits.ts';
import { checkTime } from '../time/timescale-guard.ts';
import { formatPortIdentity } from '../wire/identity.ts';
import { type AnnounceBody, FLAGS, hasFlag, sequenceLead, statedIntervalSeconds } from '../wire/messages.ts';
import type { Arrival, PortContext } from './context.ts';

/** An Announce this few behind the last one was late or doubled. One further behind means a restart. */
const REORDER_DEPTH = 2;
/** How many announce timeouts our own master may miss while its Syncs show that it is alive. */
const TIMEOUTS_WHILE_SYNCING = 3;

/** The masters that one port hears. */
export class ForeignMasters {
  private readonly masters = new Map<string, ForeignMaster>();
  private expiry: Timer | undefined;
  private readonly port: PortContext;
  private readonly refusesSync: (address: Address) => boolean;

  constructor(port: PortContext, refusesSync: (address: Address) => boolean) {
    this.port = port;
    this.refusesSync = refusesSync;
  }

  get count(): number {
    return this.masters.size;
  }

  best(withStandIns: boolean): ForeignMaster | undefined {
    const offers = [...this.masters.values()].filter(
      ({ qualified, kind }) => qualified && (kind === 'time' || (kind === 'stand-in' && withStandIns)),
    );
    return bestOf(offers.filter(({ address }) => !this.refusesSync(address))) ?? bestOf(offers);
  }

  placeholder(): ForeignMaster | undefined {
    return bestOf([...this.masters.values()].filter(({ kind }) => kind === 'placeholder'));
  }

  hear(arrival: Arrival<AnnounceBody>): void {
    const { header, from } = arrival;
    const { counters, node } = this.port;
    if (hasFlag(header, FLAGS.alternateMaster)) return;
    const key = formatPortIdentity(header.sourcePortIdentity);
    const earlier = this.masters.get(key);
    const lead = earlier === undefined ? 1 : sequenceLead(header.sequenceId, earlier.sequenceId);
    if (lead <= 0 && lead >= -REORDER_DEPTH) {
      counters.drop('duplicate', from);
      return;
    }

    const master = this.read(arrival, earlier);
    let objection = this.objection(master);
    if (objection === undefined && earlier === undefined && !this.makeRoomFor(master)) {
      objection = 'foreign_master_limit';
    }
    if (objection === undefined) this.masters.set(key, master);
    else counters.drop(objection, from);
    // A master that has turned unusable goes at once, and not at its timeout.
    if (objection !== undefined && !this.masters.delete(key)) return;
    if (earlier !== undefined && earlier === this.port.master) counters.heardFromMaster('Announce');
    this.watchExpiry();
    node.review();
  }

  clear(): void {
    this.masters.clear();
    this.expiry?.cancel();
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
      sequenceId: header.sequenceId,
      qualified: earlier !== undefined,
      announcedAtSeconds: node.timers.nowSeconds(),
      // The half interval keeps the timeout from racing the last Announce that may still come in time.
      timeoutSeconds: (settings.announceReceiptTimeout + 0.5) * intervalSeconds,
      ...announcement,
      ...checkTime(announcement.timeProperties, earlier),
    };
  }

  private objection({ grandmaster, pathTrace, stepsRemoved, sender, kind }: ForeignMaster): DropReason | undefined {
    const { maxStepsRemoved, clock_class_threshold, acceptable_masters } = this.port.node.settings();
    const { clockIdentity } = this.port.identity;
    if (grandmaster.identity === clockIdentity || pathTrace.includes(clockIdentity)) return 'loop';
    if (stepsRemoved >= maxStepsRemoved) return 'too_many_steps';
    const listed = acceptable_masters.length === 0 || acceptable_masters.includes(sender.clockIdentity);
    const goodEnough = grandmaster.clockClass <= clock_class_threshold || kind === 'placeholder';
    return listed && goodEnough ? undefined : 'unacceptable_master';
  }

  /** A full table keeps the best, and the master that we follow. Keeping the newest would let none qualify. */
  private makeRoomFor(newcomer: ForeignMaster): boolean {
    if (this.masters.size < LIMITS.foreignMasters) return true;
    let worst = newcomer;
    for (const master of this.masters.values()) {
      if (master !== this.port.master && compareCandidates(master, worst) > 0) worst = master;
    }
    if (worst === newcomer) return false;
    this.port.counters.drop('foreign_master_limit', worst.address);
    return this.masters.delete(formatPortIdentity(worst.sender));
  }

  /** On a lossy link a few Announce messages in a row go missing now and then, and that must not cost the lock. */
  private expiresAtSeconds(master: ForeignMaster): number {
    const { announcedAtSeconds, timeoutSeconds } = master;
    if (master !== this.port.master) return announcedAtSeconds + timeoutSeconds;
    const syncedSeconds = this.port.counters.lastHeardFromMasterSeconds('Sync') - announcedAtSeconds;
    const patienceSeconds = syncedSeconds + timeoutSeconds / 2;
    return announcedAtSeconds + clamp(patienceSeconds, timeoutSeconds, TIMEOUTS_WHILE_SYNCING * timeoutSeconds);
  }

  private watchExpiry(): void {
    const { timers } = this.port.node;
    this.expiry?.cancel();
    if (this.masters.size === 0) return;
    const dueSeconds = Math.min(...[...this.masters.values()].map((master) => this.expiresAtSeconds(master)));
    this.expiry = timers.after(Math.max(dueSeconds - timers.nowSeconds(), 0), () => {
      for (const [key, master] of this.masters) {
        if (this.expiresAtSeconds(master) <= dueSeconds) this.masters.delete(key);
      }
      this.watchExpiry();
      this.port.node.review();
    });
  }
}
