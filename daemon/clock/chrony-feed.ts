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
  private lastNews = '';

  constructor(reference: ReferenceClock, target: string, log: Log, earliestDateNs: bigint | undefined) {
    this.earliestDateNs = earliestDateNs;
    this.reference = reference;
    this.target = target;
    this.log = log;
  }

  /** `untoldNs` is how far the clock has moved without the snapshot's estimate knowing of it. */
  offer({ state, trust, estimate, timeProperties }: NodeSnapshot, nowNs: bigint, untoldNs: bigint): void {
    // In holdover chronyd does better with its other sources, or with its own frequency.
    if (state !== 'locked' || !estimate) return;
    if (trust !== 'full') {
      this.tell('warning', "not feeding chronyd: nobody vouches for the master's time");
      return;
    }
    const trueNs = nowNs - estimate.offsetNs - untoldNs;
    if (this.earliestDateNs !== undefined && trueNs < this.earliestDateNs) {
      this.tell('warning', "not feeding chronyd: the grandmaster's time is not a plausible date");
      return;
    }
    try {
      this.reference.send({ systemNs: nowNs, trueNs, leapCode: LEAP_CODES[timeProperties.leap] });
      this.hasFed = true;
      this.tell('info', `feeding chronyd at ${this.target}`);
    } catch (error) {
      const remedy = this.reference.remedies[(error as NodeJS.ErrnoException).code ?? ''];
      this.tell('warning', `cannot feed chronyd (${describeError(error)})${remedy ? `: ${remedy}` : ''}`);
    }
  }

  close(): void {
    this.reference.close();
  }

  private tell(level: 'info' | 'warning', news: string): void {
    if (news !== this.lastNews) this.log[level](news);
    this.lastNews = news;
  }
}
