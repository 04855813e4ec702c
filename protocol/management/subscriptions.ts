import type { Timers } from '../../servo/host.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { formatPortIdentity, type PortIdentity } from '../wire/identity.ts';
import { type Header, nextSequenceId } from '../wire/messages.ts';
import type { NodeDataSet } from './data-sets.ts';
import { encodeLocal } from './local.ts';
import { ACTIONS, MANAGEMENT_IDS } from './queries.ts';
import { dataTlv } from './responder.ts';

/** Each event's bit in the first byte of the mask, and the data set that notifies of it. */
const EVENTS = {
  portState: { bit: 0x01, id: MANAGEMENT_IDS.portDataSet },
  timeSync: { bit: 0x02, id: MANAGEMENT_IDS.timeStatus },
  parent: { bit: 0x04, id: MANAGEMENT_IDS.parentDataSet },
} as const;
type SubscribedEvent = keyof typeof EVENTS;

const DURATION_BYTES = 2;
const MASK_BYTES = 64;
const NEVER_EXPIRES = 0xffff;

interface Subscriber {
  /** Of its request. */
  readonly header: Header;
  readonly mask: Buffer;
  readonly expiresAtSeconds: number;
  readonly send: (message: Buffer) => void;
  sequenceId: number;
}

/** linuxptp's SUBSCRIBE_EVENTS_NP, by which a program on this host is told of changes without asking. */
export class Subscriptions {
  private readonly subscribers = new Map<string, Subscriber>();
  private readonly timers: Timers;

  constructor(timers: Timers) {
    this.timers = timers;
  }

  /** The subscription of the program that sent a request with this header. */
  dataSetFor(header: Header, send: Subscriber['send']): NodeDataSet {
    const key = formatPortIdentity(header.sourcePortIdentity);
    return {
      read: () => {
        const data = Buffer.alloc(DURATION_BYTES + MASK_BYTES);
        const subscriber = this.subscribers.get(key);
        const leftSeconds = (subscriber?.expiresAtSeconds ?? 0) - this.timers.nowSeconds();
        if (subscriber === undefined || leftSeconds < 0) return data;
        data.writeUInt16BE(Math.min(Math.round(leftSeconds), NEVER_EXPIRES));
        data.set(subscriber.mask, DURATION_BYTES);
        return data;
      },
      write: (data) => {
        const [seconds, mask] = [data.readUInt16BE(), Buffer.from(data.subarray(DURATION_BYTES))];
        const expiresAtSeconds = this.timers.nowSeconds() + (seconds === NEVER_EXPIRES ? Infinity : seconds);
        const sequenceId = this.subscribers.get(key)?.sequenceId ?? 0;
        if (mask.every((byte) => byte === 0)) this.subscribers.delete(key);
        else setNewest(this.subscribers, key, { header, mask, expiresAtSeconds, send, sequenceId }, LIMITS.localAskers);
        return undefined;
      },
    };
  }

  wants(event: SubscribedEvent): boolean {
    return this.subscribers.size > 0 && this.subscribersOf(event).length > 0;
  }

  notify(event: SubscribedEvent, source: PortIdentity, data: Buffer): void {
    const tlvs = [dataTlv(EVENTS[event].id, data)];
    for (const subscriber of this.subscribersOf(event)) {
      const { header, sequenceId, send } = subscriber;
      const route = { targetPortIdentity: header.sourcePortIdentity, startingBoundaryHops: 1, boundaryHops: 1 };
      const body = { type: 'Management', ...route, action: ACTIONS.response } as const;
      send(encodeLocal({ body, sequenceId, source, tlvs }, header));
      subscriber.sequenceId = nextSequenceId(sequenceId);
    }
  }

  private subscribersOf(event: SubscribedEvent): Subscriber[] {
    const nowSeconds = this.timers.nowSeconds();
    for (const [key, { expiresAtSeconds }] of this.subscribers) {
      if (expiresAtSeconds < nowSeconds) this.subscribers.delete(key);
    }
    return [...this.subscribers.values()].filter(({ mask }) => mask.readUInt8() & EVENTS[event].bit);
  }
}
