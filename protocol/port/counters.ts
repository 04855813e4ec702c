import type { Timers } from '../../servo/host.ts';
import type { Address } from '../link.ts';
import { DROP_REASONS, type DropReason, type Exchange, type PortSnapshot } from '../snapshot.ts';
import { MESSAGE_TYPES, type MessageType } from '../wire/messages.ts';

const OTHER_DOMAIN_MEMORY_SECONDS = 60;

type CountersSnapshot = Pick<
  PortSnapshot,
  'received' | 'sent' | 'dropped' | 'masterMessageAgeSeconds' | 'exchangeAgeSeconds' | 'dropAgeSeconds' | 'otherDomains'
>;

/** What a port has heard, sent and dropped: the evidence for metrics and for a diagnosis. */
export class PortCounters {
  readonly received = zeroes(MESSAGE_TYPES);
  readonly sent = zeroes(MESSAGE_TYPES);
  private readonly dropped = zeroes(DROP_REASONS);
  private readonly masterMessageAtSeconds = new Map<MessageType, number>();
  private readonly exchangeAtSeconds = new Map<Exchange, number>();
  private readonly dropAtSeconds = new Map<DropReason, number>();
  private readonly domainAtSeconds = new Map<number, number>();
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
  }

  completed(exchange: Exchange): void {
    this.exchangeAtSeconds.set(exchange, this.timers.nowSeconds());
  }

  lastHeardFromMasterSeconds(type: MessageType): number {
    return this.masterMessageAtSeconds.get(type) ?? Number.NEGATIVE_INFINITY;
  }

  forgetMaster(): void {
    this.masterMessageAtSeconds.clear();
    this.exchangeAtSeconds.clear();
  }

  snapshot(): CountersSnapshot {
    const nowSeconds = this.timers.nowSeconds();
    const ages = <Key>(times: Map<Key, number>): [Key, number][] =>
      [...times].map(([key, atSeconds]) => [key, nowSeconds - atSeconds]);
    return {
      received: { ...this.received },
      sent: { ...this.sent },
      dropped: { ...this.dropped },
      masterMessageAgeSeconds: Object.fromEntries(ages(this.masterMessageAtSeconds)),
      exchangeAgeSeconds: Object.fromEntries(ages(this.exchangeAtSeconds)),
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
