import type { Timers } from '../../servo/host.ts';
import type { Address } from '../link.ts';
import { DROP_REASONS, type DropReason, type Exchange, type PortSnapshot, SERVICE_EVENTS } from '../snapshot.ts';
import { MESSAGE_TYPES, type MessageType } from '../wire/messages.ts';

const OTHER_DOMAIN_MEMORY_SECONDS = 60;

type CountersSnapshot = Pick<
  PortSnapshot,
  | 'received'
  | 'sent'
  | 'dropped'
  | 'service'
  | 'masterMessageAgeSeconds'
  | 'exchangeAgeSeconds'
  | 'dropAgeSeconds'
  | 'otherDomains'
  | 'announcesSinceSync'
  | 'syncsSinceExchange'
>;

/** What a port has heard, sent and dropped: the evidence for metrics and for a diagnosis. */
export class PortCounters {
  readonly received = zeroes(MESSAGE_TYPES);
  readonly sent = zeroes(MESSAGE_TYPES);
  readonly service = zeroes(SERVICE_EVENTS);
  private readonly dropped = zeroes(DROP_REASONS);
  private readonly masterMessageAtSeconds = new Map<MessageType, number>();
  private readonly exchangeAtSeconds = new Map<Exchange, number>();
  private readonly dropAtSeconds = new Map<DropReason, number>();
  private readonly domainAtSeconds = new Map<number, number>();
  private announcesSinceSync = 0;
  private syncsSinceExchange = { sync: 0, delay: 0 };
  private readonly timers: Timers;
  private readonly onDrop: (reason: DropReason, from: Address) => void;

  constructor(timers: Timers, onDrop: (reason: DropReason, from: Address) => void) {
    this.timers = timers;
    this.onDrop = onDrop;
  }

  drop(reason: DropReason, from: Address): void {
    this.dropped[reason] += 1;
    this.dropAtSeconds.set(reason, this.timers.nowSeconds());
    this.onDrop(reason, from);
  }

  heardDomain(domainNumber: number): void {
    this.domainAtSeconds.set(domainNumber, this.timers.nowSeconds());
  }

  heardFromMaster(type: MessageType): void {
    this.masterMessageAtSeconds.set(type, this.timers.nowSeconds());
    if (type === 'Announce') this.announcesSinceSync += 1;
    if (type !== 'Sync') return;
    this.announcesSinceSync = 0;
    this.syncsSinceExchange.sync += 1;
    this.syncsSinceExchange.delay += 1;
  }

  completed(exchange: Exchange): void {
    this.exchangeAtSeconds.set(exchange, this.timers.nowSeconds());
    this.syncsSinceExchange[exchange] = 0;
  }

  /** With the present master. */
  hasCompleted(exchange: Exchange): boolean {
    return this.exchangeAtSeconds.has(exchange);
  }

  lastHeardFromMasterSeconds(type: MessageType): number {
    return this.masterMessageAtSeconds.get(type) ?? Number.NEGATIVE_INFINITY;
  }

  forgetMaster(): void {
    this.masterMessageAtSeconds.clear();
    this.exchangeAtSeconds.clear();
    this.announcesSinceSync = 0;
    this.syncsSinceExchange = { sync: 0, delay: 0 };
  }

  snapshot(): CountersSnapshot {
    const nowSeconds = this.timers.nowSeconds();
    const ages = <Key>(times: Map<Key, number>): [Key, number][] =>
      [...times].map(([key, atSeconds]) => [key, nowSeconds - atSeconds]);
    return {
      received: { ...this.received },
      sent: { ...this.sent },
      dropped: { ...this.dropped },
      service: { ...this.service },
      masterMessageAgeSeconds: Object.fromEntries(ages(this.masterMessageAtSeconds)),
      exchangeAgeSeconds: Object.fromEntries(ages(this.exchangeAtSeconds)),
      announcesSinceSync: this.announcesSinceSync,
      syncsSinceExchange: { ...this.syncsSinceExchange },
      dropAgeSeconds: Object.fromEntries(ages(this.dropAtSeconds)),
      otherDomains: ages(this.domainAtSeconds)
        .filter(([, ageSeconds]) => ageSeconds < OTHER_DOMAIN_MEMORY_SECONDS)
        .map(([domainNumber]) => domainNumber)
        .sort((a, b) => a - b),
    };
  }
}

function zeroes<Key extends string>(keys: readonly Key[]): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;
}
