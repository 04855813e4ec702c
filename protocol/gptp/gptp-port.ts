import type { Arrival, PortContext, PortProfile } from '../port/context.ts';
import type { Draft } from '../port/outbox.ts';
import type { PortSettings } from '../settings.ts';
import type { PortSnapshot } from '../snapshot.ts';
import {
  FOLLOW_UP_INFORMATION_TLV,
  INTERVAL_CODES,
  type IntervalRequest,
  readIntervalRequest,
} from '../wire/gptp-tlvs.ts';
import type { AnnounceBody, MessageType } from '../wire/messages.ts';
import { type Incapability, incapabilityOf, type MeasuredLink, UNMEASURED_LINK } from './as-capable.ts';
import { IntervalRequester } from './interval-requester.ts';
import { type IntervalType, RequestedIntervals } from './requested-intervals.ts';
import { followsUnannounced } from './settings.ts';
import { SyncReceiptTimeout } from './sync-receipt-timeout.ts';
import { UnannouncedMasters } from './unannounced-masters.ts';

const NEEDS_AS_CAPABLE: readonly MessageType[] = ['Announce', 'Sync', 'Follow_Up', 'Signaling'];

/** The actions that the gPTP rules trigger in their port. */
export interface GptpEffects {
  capabilityChanged(): void;
  /** `applyIntervals` now gives other settings. */
  intervalsChanged(): void;
  giveUpMaster(): void;
}

/** All that IEEE 802.1AS and the automotive profile change about a port. With default settings, that is nothing. */
export class GptpPort implements PortProfile {
  private link = UNMEASURED_LINK;
  private incapability: Incapability | undefined;
  private readonly intervals = new RequestedIntervals();
  private readonly requester: IntervalRequester;
  private readonly syncTimeout: SyncReceiptTimeout;
  private readonly unannounced: UnannouncedMasters;
  private readonly port: PortContext;
  private readonly effects: GptpEffects;

  constructor(port: PortContext, effects: GptpEffects) {
    this.port = port;
    this.effects = effects;
    this.incapability = incapabilityOf(this.link, port.settings);
    this.requester = new IntervalRequester(port, (intervals) => this.setIntervals(intervals));
    this.syncTimeout = new SyncReceiptTimeout(port, effects.giveUpMaster);
    this.unannounced = new UnannouncedMasters(port);
  }

  get asCapable(): boolean {
    return this.incapability === undefined;
  }

  /** gPTP expects regular requests, so they vary by only ±10%. That still keeps them out of step with Syncs. */
  get requestSpread(): number {
    return this.port.settings.follow_up_info ? 0.2 : 1;
  }

  sends(type: IntervalType): boolean {
    if (type === 'Announce' && this.port.settings.inhibit_announce) return false;
    return !this.intervals.isStopped(type);
  }

  outgoing(draft: Draft): Draft {
    const { follow_up_info, logMinPdelayReqInterval } = this.port.settings;
    if (!follow_up_info) return draft;
    switch (draft.body.type) {
      case 'Sync':
        // The field is reserved (802.1AS 11.4.3).
        return { ...draft, body: { type: 'Sync', timestampNs: 0n } };
      case 'Follow_Up':
        return { ...draft, tlvs: [FOLLOW_UP_INFORMATION_TLV] };
      case 'Pdelay_Req':
        return { ...draft, logMessageInterval: logMinPdelayReqInterval };
      default:
        return draft;
    }
  }

  accepts(type: MessageType): boolean {
    return this.asCapable || !NEEDS_AS_CAPABLE.includes(type);
  }

  /** A gPTP bridge may announce under one port identity, and pass Syncs on under another. */
  countsAsMaster({ from }: Arrival): boolean {
    const { settings, master } = this.port;
    const goesByAddress = settings.ignore_source_id || settings.follow_up_info;
    return goesByAddress && from === master?.address && !this.isMasterUnannounced;
  }

  linkMeasured(link: MeasuredLink): void {
    const wasCapable = this.asCapable;
    this.link = link;
    this.incapability = incapabilityOf(link, this.port.settings);
    if (this.asCapable === wasCapable) return;
    // The neighbour may have changed, so its interval requests no longer apply.
    this.forgetRequests();
    this.effects.capabilityChanged();
  }

  /**
   * Called for each accepted message. For the Sync of a master that sends no Announce, it may return a synthetic one.
   */
  inspect(arrival: Arrival): Arrival<AnnounceBody> | undefined {
    const { settings } = this.port;
    const { body, tlvs } = arrival;
    // The target is not checked: Avnu's gptp fills in only its first byte, and GenAVB names itself.
    if (body.type === 'Signaling' && settings.follow_up_info) {
      for (const request of tlvs.flatMap((tlv) => readIntervalRequest(tlv) ?? [])) this.setIntervals(request);
    }
    if (!followsUnannounced(settings)) return undefined;
    if (body.type === 'Announce') this.unannounced.heardAnnounce(arrival);
    return body.type === 'Sync' ? this.unannounced.announceImpliedBy(arrival) : undefined;
  }

  /** A Sync from the master has given a sample. */
  synced(mastersIntervalSeconds: number): void {
    if (this.port.settings.msg_interval_request) this.requester.synced(mastersIntervalSeconds);
    this.syncTimeout.synced(mastersIntervalSeconds);
  }

  masterChanged(): void {
    this.syncTimeout.stop();
    this.requester.restart();
  }

  applyIntervals(configured: PortSettings): PortSettings {
    return this.intervals.applyTo(configured);
  }

  reconfigured(): void {
    this.requester.restart();
    if (!this.port.settings.follow_up_info) this.forgetRequests();
    this.linkMeasured(this.link);
  }

  /** The link is down, and may come up with another neighbour. */
  stop(): void {
    this.link = UNMEASURED_LINK;
    this.incapability = incapabilityOf(this.link, this.port.settings);
    this.syncTimeout.stop();
    this.unannounced.clear();
    this.forgetRequests();
  }

  snapshot(): Pick<PortSnapshot, 'incapability' | 'isMasterUnannounced'> {
    return { incapability: this.incapability, isMasterUnannounced: this.isMasterUnannounced };
  }

  private get isMasterUnannounced(): boolean {
    const { settings, master } = this.port;
    return master !== undefined && followsUnannounced(settings) && !this.unannounced.hasAnnounced(master.address);
  }

  private setIntervals(request: Partial<IntervalRequest>): void {
    if (this.intervals.take(request)) this.effects.intervalsChanged();
  }

  private forgetRequests(): void {
    const { initial } = INTERVAL_CODES;
    this.setIntervals({ Pdelay_Req: initial, Sync: initial, Announce: initial });
  }
}
