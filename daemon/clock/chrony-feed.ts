import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { Leap } from '../../servo/host.ts';
import { describeError } from '../../text/user-error.ts';
import type { Log } from '../log/log.ts';
import type { ReferenceClock } from './reference-clocks.ts';

const LEAP_CODES: Record<Leap, number> = { 0: 0, 1: 1, [-1]: 2 };

/** Offers our estimate of the system clock's error to chronyd, as a reference clock. */
export class ChronyFeed {
  hasFed = false;
  private readonly reference: ReferenceClock;
  private readonly target: string;
  private readonly log: Log;
  private readonly earliestDateNs: bigint | undefined;
  private lastMessage = '';

  constructor(reference: ReferenceClock, target: string, log: Log, earliestDateNs: bigint | undefined) {
    this.earliestDateNs = earliestDateNs;
    this.reference = reference;
    this.target = target;
    this.log = log;
  }

  /** `pendingSlewNs` is how far the clock has been slewed since the snapshot's estimate last accounted for it. */
  offer({ state, trust, estimate, timeProperties }: NodeSnapshot, nowNs: bigint, pendingSlewNs: bigint): void {
    // In holdover chronyd does better with its other sources, or with its own frequency.
    if (state !== 'locked' || !estimate) return;
    if (trust !== 'full') {
      this.logIfChanged('warning', "not feeding chronyd: nobody vouches for the master's time");
      return;
    }
    const trueNs = nowNs - estimate.offsetNs - pendingSlewNs;
    if (this.earliestDateNs !== undefined && trueNs < this.earliestDateNs) {
      this.logIfChanged('warning', "not feeding chronyd: the grandmaster's time is not a plausible date");
      return;
    }
    try {
      this.reference.send({ systemNs: nowNs, trueNs, leapCode: LEAP_CODES[timeProperties.leap] });
      this.hasFed = true;
      this.logIfChanged('info', `feeding chronyd at ${this.target}`);
    } catch (error) {
      const remedy = this.reference.remedies[(error as NodeJS.ErrnoException).code ?? ''];
      this.logIfChanged('warning', `cannot feed chronyd (${describeError(error)})${remedy ? `: ${remedy}` : ''}`);
    }
  }

  close(): void {
    this.reference.close();
  }

  private logIfChanged(level: 'info' | 'warning', message: string): void {
    if (message !== this.lastMessage) this.log[level](message);
    this.lastMessage = message;
  }
}
