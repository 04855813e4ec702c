import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { Clock } from '../../servo/host.ts';

export type ClockKind = 'system' | 'virtual';

/** The last time that another program stepped or steered the clock. */
export interface Interference {
  readonly kind: 'stepped' | 'steered';
  readonly ageSeconds: number;
}

export interface ClockStatus {
  readonly kind: ClockKind;
  /** Our clock minus the host's. */
  readonly hostOffsetSeconds: number;
  readonly interference: Interference | undefined;
}

/** What the daemon needs of a clock, beyond what the core does. */
export interface DaemonClock extends Clock {
  /** Turns a timestamp of the host's clock into one of this clock. */
  fromHostNs(hostNs: bigint): bigint;
  /** Called once a second and on a change of state, to pass our status on to the kernel or to chrony. */
  publish(snapshot: NodeSnapshot): void;
  /** Whether another program keeps this clock, and has told the kernel that it is right. */
  isSynchronised(): boolean;
  status(): ClockStatus;
  close(): void;
}
