import type { ResponseBody, TimedBody } from '../wire/messages.ts';
import type { Arrival } from './context.ts';

/** A way to measure the path's delay: both halves of it, asking and answering. */
export interface DelayMechanism {
  readonly name: 'E2E' | 'P2P';
  readonly peerDelaySeconds: number | undefined;
  readonly neighborRateRatio?: number | undefined;
  /** Of our requests. */
  readonly logInterval: number;
  portStateChanged?(): void;
  /** Requests are due sooner than they were. */
  hasten?(): void;
  masterChanged?(): void;
  /** A Sync has given a sample. */
  synced?(): void;
  answer(request: Arrival<TimedBody>): void;
  receive(response: Arrival<ResponseBody>): void;
  /** Abandons the exchanges under way. */
  forget(): void;
  stop(): void;
}
