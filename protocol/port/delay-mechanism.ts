import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { ResponseBody, TimedBody } from '../wire/messages.ts';
import type { Arrival } from './context.ts';

/** A way to measure the path delay. It both sends requests and answers them. */
export interface DelayMechanism {
  readonly name: 'E2E' | 'P2P';
  readonly peerDelaySeconds: number | undefined;
  readonly neighborRateRatio?: number | undefined;
  /** The base-2 logarithm of the seconds between our requests. */
  readonly logInterval: number;
  portStateChanged?(): void;
  /** `logInterval` has become smaller. */
  intervalShortened?(): void;
  masterChanged?(): void;
  /** A Sync has given a sample. */
  synced?(master: ForeignMaster): void;
  answer(request: Arrival<TimedBody>): void;
  receive(response: Arrival<ResponseBody>): void;
  /** Abandons the exchanges under way. */
  forget(): void;
  stop(): void;
}
