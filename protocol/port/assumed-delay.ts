import type { Accuracy } from '../../servo/discipline/types.ts';
import { PERFECT } from '../selection/announcement.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { PortSettings } from '../settings.ts';
import type { PortContext } from './context.ts';

/** Request intervals without a complete exchange, before a master counts as one that answers none. */
const UNANSWERED_INTERVALS = 3;
/**
 * An `initial_delay` is mostly that of the cable. Software timestamps add two drivers to it, and no packet shows how
 * long they take, so the error bound allows this much more.
 */
const DRIVER_ALLOWANCE_SECONDS = 250e-6;

/** Whether a port that follows a master sends it no delay requests. Without a delay to assume, it has to. */
export function inhibitsRequests({ inhibit_delay_req, initial_delay }: PortSettings): boolean {
  return inhibit_delay_req && initial_delay > 0;
}

export function withUnmeasuredDelay({ uncertaintySeconds, errorBoundSeconds }: Accuracy = PERFECT): Accuracy {
  return { uncertaintySeconds, errorBoundSeconds: errorBoundSeconds + DRIVER_ALLOWANCE_SECONDS };
}

/** Gives the servo `initial_delay` as if peer delay had measured it, until the master answers a delay request. */
export class AssumedDelay {
  isInUse = false;
  private firstSyncAtSeconds: number | undefined;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  /** A Sync has given a sample. */
  synced(requestIntervalSeconds: number, master: ForeignMaster): void {
    const { node, settings, counters } = this.port;
    const nowSeconds = node.timers.nowSeconds();
    this.firstSyncAtSeconds ??= nowSeconds;
    const hasWaited = nowSeconds - this.firstSyncAtSeconds > UNANSWERED_INTERVALS * requestIntervalSeconds;
    const isUnanswered = hasWaited && settings.initial_delay > 0 && !counters.hasCompleted('delay');
    const wasInUse = this.isInUse;
    this.isInUse = isUnanswered || inhibitsRequests(settings);
    // The error bound changes with it.
    if (this.isInUse !== wasInUse) node.review();
    if (!this.isInUse) return;
    const transitNs = 2n * BigInt(settings.initial_delay);
    node.observe({ direction: 'roundTrip', localNs: node.clock.nowNs(), transitNs }, master);
  }

  masterChanged(): void {
    this.isInUse = false;
    this.firstSyncAtSeconds = undefined;
  }
}
