import { MULTICAST } from '../link.ts';
import type { PortContext } from '../port/context.ts';
import { INTERVAL_CODES, type IntervalRequest, intervalRequestTlv } from '../wire/gptp-tlvs.ts';
import { ALL_PORTS } from '../wire/identity.ts';
import { nextSequenceId } from '../wire/messages.ts';

/**
 * A lock counts as stable after this long. ptp4l waits for offsets below servo_offset_threshold instead, but software
 * timestamps cannot reach the profile's 30 ns.
 */
const STABLE_AFTER_SECONDS = 10;
/** Nothing acknowledges a request, so it is repeated while the master's Syncs show another interval. */
const REPEAT_SECONDS = 5;

/** An automotive client asks for its operating rates once its lock is stable, and for the initial ones while it is not. */
export class IntervalRequester {
  private lockedAtSeconds: number | undefined;
  private isStable = false;
  private askedAtSeconds = Number.NEGATIVE_INFINITY;
  private sequenceId = 0;
  private readonly port: PortContext;
  private readonly adopt: (intervals: Partial<IntervalRequest>) => void;

  /** `adopt` sets the port's own intervals. */
  constructor(port: PortContext, adopt: (intervals: Partial<IntervalRequest>) => void) {
    this.port = port;
    this.adopt = adopt;
  }

  synced(mastersIntervalSeconds: number): void {
    const { port } = this;
    const nowSeconds = port.node.timers.nowSeconds();
    this.lockedAtSeconds = port.state === 'SLAVE' ? (this.lockedAtSeconds ?? nowSeconds) : undefined;
    this.setStable(nowSeconds - (this.lockedAtSeconds ?? nowSeconds) >= STABLE_AFTER_SECONDS);

    const isObeyed = mastersIntervalSeconds === 2 ** port.settings.logSyncInterval;
    if (isObeyed || nowSeconds - this.askedAtSeconds < REPEAT_SECONDS) return;
    this.askedAtSeconds = nowSeconds;
    this.ask(this.isStable ? port.settings.logSyncInterval : INTERVAL_CODES.initial);
  }

  restart(): void {
    this.lockedAtSeconds = undefined;
    this.setStable(false);
  }

  private setStable(isStable: boolean): void {
    if (isStable === this.isStable) return;
    const { operLogSyncInterval: Sync, operLogPdelayReqInterval: Pdelay_Req } = this.port.settings;
    const { initial } = INTERVAL_CODES;
    this.isStable = isStable;
    this.askedAtSeconds = Number.NEGATIVE_INFINITY;
    this.adopt(isStable ? { Sync, Pdelay_Req } : { Sync: initial, Pdelay_Req: initial });
  }

  private ask(Sync: number): void {
    const { outbox } = this.port;
    const { unchanged } = INTERVAL_CODES;
    const body = { type: 'Signaling', targetPortIdentity: ALL_PORTS } as const;
    const tlvs = [intervalRequestTlv({ Pdelay_Req: unchanged, Sync, Announce: unchanged })];
    this.sequenceId = nextSequenceId(this.sequenceId);
    for (const to of outbox.destinations(MULTICAST))
      outbox.sendGeneral({ body, sequenceId: this.sequenceId, tlvs }, to);
  }
}
