import type { Address } from '../link.ts';
import type { Arrival, PortContext } from '../port/context.ts';
import { configuredGrandmaster } from '../selection/rank.ts';
import { DEFAULT_NODE_SETTINGS } from '../settings.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { INTERNAL_OSCILLATOR } from '../time/time-properties.ts';
import { samePort } from '../wire/identity.ts';
import { type AnnounceBody, FLAGS, NO_TLVS, statedIntervalSeconds } from '../wire/messages.ts';

/**
 * Announce intervals to wait before a sender counts as unannounced. Just over one, so that a real Announce comes first.
 */
const LISTEN_INTERVALS = 1.25;

interface Sender {
  readonly firstHeardAtSeconds: number;
  heardAtSeconds: number;
  hasAnnounced: boolean;
}

/**
 * Under the automotive profile a master sends only Sync. This makes up the Announce that such a Sync implies, so that
 * the master is qualified, judged and given up by the same rules as any other.
 */
export class UnannouncedMasters {
  private readonly senders = new Map<Address, Sender>();
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  /** A sender's real Announce always counts, even if it makes the sender ineligible. */
  heardAnnounce(announce: Arrival): void {
    this.hear(announce).hasAnnounced = true;
  }

  /** True until the sender times out, so that a lost Announce cannot change the timescale of its timestamps. */
  hasAnnounced(address: Address): boolean {
    return this.senders.get(address)?.hasAnnounced === true;
  }

  announceImpliedBy(sync: Arrival): Arrival<AnnounceBody> | undefined {
    const { node, settings, master, state } = this.port;
    const nowSeconds = node.timers.nowSeconds();
    const intervalSeconds = 2 ** settings.logAnnounceInterval;
    const { firstHeardAtSeconds, hasAnnounced } = this.hear(sync);
    if (hasAnnounced || nowSeconds - firstHeardAtSeconds < LISTEN_INTERVALS * intervalSeconds) {
      return undefined;
    }
    const isFollowed = master !== undefined && samePort(master.sender, sync.header.sourcePortIdentity);
    // These masters have no data set to compare, so a new one never displaces the one that the clock is locked to.
    if (isFollowed ? nowSeconds - master.announcedAtSeconds < intervalSeconds : state === 'SLAVE') return undefined;
    return this.announceFor(sync);
  }

  clear(): void {
    this.senders.clear();
  }

  /**
   * The timescale and the priorities come from our own settings. A boundary clock announces these priorities onward.
   */
  private announceFor(sync: Arrival): Arrival<AnnounceBody> {
    const { priority1, priority2, ptpTimescale, utc_offset } = this.port.node.settings();
    const { clockIdentity } = sync.header.sourcePortIdentity;
    const flags = (sync.header.flags & FLAGS.unicast) | (ptpTimescale ? FLAGS.ptpTimescale : 0);
    const body: AnnounceBody = {
      type: 'Announce',
      timestampNs: 0n,
      currentUtcOffset: utc_offset,
      grandmaster: { ...configuredGrandmaster(clockIdentity, DEFAULT_NODE_SETTINGS), priority1, priority2 },
      stepsRemoved: 0,
      timeSource: INTERNAL_OSCILLATOR,
    };
    return { ...sync, header: { ...sync.header, flags }, body, tlvs: NO_TLVS };
  }

  /** Updates the sender's record. After a timeout it starts anew, because the sender may have been reconfigured. */
  private hear({ header, from }: Arrival): Sender {
    const { node, settings } = this.port;
    const nowSeconds = node.timers.nowSeconds();
    const intervalSeconds = Math.max(2 ** settings.logAnnounceInterval, statedIntervalSeconds(header) ?? 0);
    const known = this.senders.get(from);
    const isRecent =
      known !== undefined && nowSeconds - known.heardAtSeconds < settings.announceReceiptTimeout * intervalSeconds;
    const sender = isRecent
      ? known
      : { firstHeardAtSeconds: nowSeconds, heardAtSeconds: nowSeconds, hasAnnounced: false };
    sender.heardAtSeconds = nowSeconds;
    setNewest(this.senders, from, sender, LIMITS.foreignMasters);
    return sender;
  }
}
