import type { ResponseBody, TimedBody } from '../wire/messages.ts';
import type { Arrival } from './context.ts';

/** A way to measure the path's delay: both halves of it, asking and answering. */
export interface DelayMechanism {
  readonly name: 'E2E' | 'P2P';
  readonly peerDelaySeconds: number | undefined;
  /** Of our requests. */
  readonly logInterval: number;
  portStateChanged?(): void;
  masterChanged?(): void;
  /** A Sync has given a sample. */
  synced?(): void;
  answer(request: Arrival<TimedBody>): void;
  receive(response: Arrival<ResponseBody>): void;
  /** Abandons the exchanges under way. */
  forget(): void;
  stop(): void;
}

/** A random start keeps answers to an earlier run of ours, late or replayed, from matching a new request. */
export function firstSequenceId(random: number): number {
  return Math.floor(random * 0x1_0000);
}

/** Requests are spread at random, so that clients do not fall into step with each other or with other traffic. */
export function spreadSeconds(logInterval: number, random: number): number {
  return 2 ** logInterval * (0.5 + random);
}
