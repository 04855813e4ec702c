import { NS_PER_DAY, NS_PER_SECOND } from '../../servo/units.ts';
import type { Kernel, Reading } from './kernel.ts';

export interface HostListener {
  /** Somebody else set the clock. */
  stepped(deltaNs: bigint): void;
  /** The kernel inserted or deleted a leap second. */
  leaped(deltaNs: bigint): void;
  resumed(sleptNs: bigint): void;
  /** Called last in every check. */
  checked(reading: Reading): void;
}

/** A packet's timestamp triggers a check for jumps if it lies this far from the last one that did. */
const TIMESTAMP_CHECK_NS = 10_000_000n;
const SMALLEST_STEP_NS = 1000;

/** Notices jumps of the host's clock by comparing it with the monotonic clocks. */
export class HostWatch {
  private readonly kernel: Kernel;
  private readonly listener: HostListener;
  private readonly timer: NodeJS.Timeout;
  private last: Reading;
  private lastTimestampNs = 0n;
  private ownStepsNs = 0n;

  constructor(kernel: Kernel, listener: HostListener, intervalSeconds = 1) {
    this.kernel = kernel;
    this.listener = listener;
    this.last = kernel.read();
    this.timer = setInterval(() => this.check(), intervalSeconds * 1000).unref();
  }

  /** Makes sure that a jump is known before a timestamp from after it is used. */
  beforeTimestamp(hostNs: bigint): void {
    const sinceNs = hostNs - this.lastTimestampNs;
    if (sinceNs < TIMESTAMP_CHECK_NS && sinceNs > -TIMESTAMP_CHECK_NS) return;
    this.lastTimestampNs = hostNs;
    this.check();
  }

  expectStep(deltaNs: bigint): void {
    this.ownStepsNs += deltaNs;
  }

  close(): void {
    clearInterval(this.timer);
  }

  private check(): void {
    const before = this.last;
    const now = this.kernel.read();
    const awakeNs = now.monotonicNs - before.monotonicNs;
    const sleptNs = now.bootNs === undefined || before.bootNs === undefined ? 0n : now.bootNs - before.bootNs - awakeNs;
    const unsteppedNs = before.realtimeNs + awakeNs + sleptNs + this.ownStepsNs;
    const jumpNs = now.realtimeNs - unsteppedNs;
    const toleranceNs = SMALLEST_STEP_NS + now.uncertaintyNs + before.uncertaintyNs;
    this.last = now;
    this.ownStepsNs = 0n;

    if (sleptNs > toleranceNs) this.listener.resumed(sleptNs);
    if (Math.abs(Number(jumpNs)) > toleranceNs) {
      const isOneSecond = Math.abs(Math.abs(Number(jumpNs)) - 1e9) <= toleranceNs;
      if (isOneSecond && spansEndOfDay(before.realtimeNs, unsteppedNs)) {
        this.listener.leaped(jumpNs > 0n ? NS_PER_SECOND : -NS_PER_SECOND);
      } else this.listener.stepped(jumpNs);
    }
    this.listener.checked(now);
  }
}

/** The kernel leaps at its first tick after 23:59:59 or after midnight. */
function spansEndOfDay(fromNs: bigint, toNs: bigint): boolean {
  return (fromNs - NS_PER_SECOND) / NS_PER_DAY !== (toNs + NS_PER_SECOND) / NS_PER_DAY;
}
