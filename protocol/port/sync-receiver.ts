import type { ForeignMaster } from '../selection/foreign-master.ts';
import { samePort } from '../wire/identity.ts';
import { correctionNs, FLAGS, type Header, hasFlag, statedIntervalSeconds, type TimedBody } from '../wire/messages.ts';
import { BeaconWatch } from './beacon-hold.ts';
import type { Arrival, PortContext } from './context.ts';
import { Exchanges } from './exchanges.ts';

interface SyncParts {
  arrivedNs: bigint;
  /** In UTC. */
  sentNs: bigint;
  /** The sum of the correctionField of the Sync and of its Follow_Up. */
  correctionNs: bigint;
}

/** Whose Syncs are taken, and where they are counted. */
type Subject = Pick<PortContext, 'master' | 'counters'>;

/** Pairs the master's Sync and Follow_Up messages into samples. */
export class SyncReceiver {
  /** The Sync interval as the master states it or, failing that, as measured. */
  intervalSeconds: number | undefined;
  readonly beacons = new BeaconWatch();
  private readonly exchanges: Exchanges<SyncParts>;
  private latest: Partial<SyncParts> | undefined;
  private lastSampleAtSeconds: number | undefined;
  private readonly port: PortContext;
  private readonly subject: Subject;
  private readonly onSample: (intervalSeconds: number) => void;

  constructor(port: PortContext, onSample: (intervalSeconds: number) => void, subject: Subject = port) {
    this.port = port;
    this.subject = subject;
    this.onSample = onSample;
    this.exchanges = new Exchanges(port.node.timers);
  }

  receive(arrival: Arrival<TimedBody>): void {
    const { header, body, from, ownTimestampNs } = arrival;
    const { node } = this.port;
    const { counters, master } = this.subject;
    if (master === undefined || !this.isFrom(master, arrival)) return;
    counters.heardFromMaster(body.type);

    const isSync = body.type === 'Sync';
    const parts = this.exchanges.open(exchangeId(header), ({ arrivedNs, sentNs }) => {
      if (arrivedNs === undefined || sentNs === undefined) counters.drop('pending_limit', from);
    });
    if ((isSync ? parts.arrivedNs : parts.sentNs) !== undefined) {
      counters.drop('duplicate', from);
      return;
    }
    if (isSync) parts.arrivedNs = ownTimestampNs;
    parts.correctionNs = (parts.correctionNs ?? 0n) + correctionNs(header);
    if (!isSync || !hasFlag(header, FLAGS.twoStep)) parts.sentNs = node.timebase.fromWireNs(body.timestampNs, master);
    this.countMismatch(isSync, parts);
    if (parts.arrivedNs !== undefined && parts.sentNs !== undefined) {
      this.deliver(master, header, parts.sentNs + parts.correctionNs, parts.arrivedNs);
    }
  }

  forget(): void {
    this.beacons.forget();
    this.exchanges.clear();
    this.latest = undefined;
  }

  masterChanged(): void {
    this.beacons.clear();
    this.intervalSeconds = undefined;
    this.lastSampleAtSeconds = undefined;
  }

  /** As in ptp4l, a mismatch is a message that comes while the one before it still lacks its counterpart. */
  private countMismatch(isSync: boolean, parts: Partial<SyncParts>): void {
    const { latest } = this;
    const isWaiting = latest !== undefined && (latest.arrivedNs === undefined || latest.sentNs === undefined);
    if (isWaiting && latest !== parts)
      this.subject.counters.service[isSync ? 'sync_mismatch' : 'followup_mismatch'] += 1;
    this.latest = parts;
  }

  /** A port that negotiates unicast passes over the same master's multicast. */
  private isFrom(master: ForeignMaster, arrival: Arrival): boolean {
    const { header } = arrival;
    const { settings, profile } = this.port;
    const mayBeAnyone = master === this.port.master && profile.countsAsMaster(arrival);
    if (!samePort(header.sourcePortIdentity, master.sender) && !mayBeAnyone) return false;
    return settings.unicastMasters === undefined || hasFlag(header, FLAGS.unicast);
  }

  private deliver(master: ForeignMaster, header: Header, sentNs: bigint, arrivedNs: bigint): void {
    const { node, settings } = this.port;
    this.subject.counters.completed('sync');
    const { sourcePortIdentity: source, sequenceId } = header;
    const nowSeconds = node.timers.nowSeconds();
    const gapSeconds = nowSeconds - (this.lastSampleAtSeconds ?? nowSeconds);
    this.lastSampleAtSeconds = nowSeconds;
    // The measured interval may at most double with each Sync, so that an outage is not taken for one.
    const measuredSeconds = Math.min(gapSeconds, 2 * (this.intervalSeconds ?? 0));
    const intervalSeconds = statedIntervalSeconds(header) ?? Math.max(2 ** settings.logSyncInterval, measuredSeconds);
    this.intervalSeconds = intervalSeconds;

    node.expectSyncEvery(intervalSeconds, master);
    const multicast = !hasFlag(header, FLAGS.unicast);
    this.beacons.add(sentNs, arrivedNs, multicast);
    if (master === this.port.master) node.emit({ kind: 'sync', source, sequenceId, multicast, sentNs, arrivedNs });
    const transitNs = arrivedNs - sentNs - BigInt(settings.delayAsymmetry);
    node.observe({ direction: 'down', localNs: arrivedNs, transitNs }, master);
    this.onSample(intervalSeconds);
  }
}

/** A master's unicast and multicast Syncs have separate sequenceIds. */
function exchangeId(header: Header): number {
  return header.sequenceId + (hasFlag(header, FLAGS.unicast) ? 0x1_0000 : 0);
}
