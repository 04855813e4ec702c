import { clamp, NS_PER_SECOND, type SecondsPerSecond, toNs, toSeconds } from '../../servo/units.ts';
import type { ClockStatus, DaemonClock } from './daemon-clock.ts';
import type { Disturbances } from './disturbances.ts';
import { HostWatch } from './host-watch.ts';
import type { Kernel, Reading } from './kernel.ts';
import { isKernelSynchronised } from './kernel-status.ts';
import { SlewMeter } from './slew-meter.ts';
import { MAX_FREQUENCY, toFrequency } from './timex.ts';

/** How wrong the clock starts. */
export interface VirtualStart {
  readonly offsetSeconds: number;
  readonly skew: SecondsPerSecond;
}

/** From `hostNs` on, the clock is `offsetNs` ahead of the host's and gains at `rate`. */
interface Segment {
  readonly hostNs: bigint;
  readonly offsetNs: bigint;
  readonly rate: SecondsPerSecond;
}

/** A timestamp up to this old is converted by the segment in force when it was taken. */
const HISTORY_NS = 4n * NS_PER_SECOND;
/** The host's own time daemon may trim its frequency this fast, per second; the servo takes that as wander. */
const HOST_WANDER_PER_SECOND = 2e-6;
const SMALLEST_HOST_SLEW_NS = 10_000;

/** A clock in software over the host's. It needs no privilege, and no other program sees it. */
export class VirtualClock implements DaemonClock {
  private readonly kernel: Kernel;
  private readonly disturbances: Disturbances;
  private readonly skew: SecondsPerSecond;
  private readonly watch: HostWatch;
  private readonly hostSlew: SlewMeter;
  private correction: SecondsPerSecond = 0;
  private current: Segment;
  /** Oldest first. */
  private earlier: Segment[] = [];

  constructor(kernel: Kernel, disturbances: Disturbances, start: VirtualStart) {
    this.kernel = kernel;
    this.disturbances = disturbances;
    this.skew = start.skew;
    this.current = { hostNs: kernel.nowNs(), offsetNs: toNs(start.offsetSeconds), rate: start.skew };
    this.hostSlew = new SlewMeter(kernel.adjtimex ? toFrequency(kernel.adjtimex({})) : 0, kernel.read());
    this.watch = new HostWatch(kernel, {
      stepped: (deltaNs) => {
        this.followHostJump(deltaNs, 0n);
        disturbances.stepped(deltaNs);
      },
      // The core applies leap seconds to this clock, so the host's must not count as well.
      leaped: (deltaNs) => this.followHostJump(deltaNs, -deltaNs),
      resumed: (sleptNs) => {
        this.followHostJump(sleptNs, 0n);
        disturbances.resumed(sleptNs);
      },
      checked: (reading) => this.checkHostSlew(reading),
    });
  }

  nowNs(): bigint {
    const hostNs = this.kernel.nowNs();
    return hostNs + offsetAt(this.current, hostNs);
  }

  fromHostNs(hostNs: bigint): bigint {
    this.watch.beforeTimestamp(hostNs);
    return hostNs + offsetAt(this.segmentAt(hostNs), hostNs);
  }

  frequency(): SecondsPerSecond {
    return this.correction;
  }

  setFrequency(frequency: SecondsPerSecond): SecondsPerSecond {
    this.correction = clamp(frequency, -MAX_FREQUENCY, MAX_FREQUENCY);
    this.beginSegment(0n);
    return this.correction;
  }

  step(deltaNs: bigint): void {
    this.beginSegment(deltaNs);
  }

  publish(): void {}

  /** The kernel's status applies only while this clock reads the same as the host's. */
  isSynchronised(): boolean {
    return this.current.offsetNs === 0n && this.current.rate === 0 && isKernelSynchronised(this.kernel);
  }

  status(): ClockStatus {
    const hostOffsetSeconds = toSeconds(offsetAt(this.current, this.kernel.nowNs()));
    return { kind: 'virtual', hostOffsetSeconds, interference: this.disturbances.interference };
  }

  close(): void {
    this.watch.close();
  }

  private segmentAt(hostNs: bigint): Segment {
    if (hostNs >= this.current.hostNs) return this.current;
    return this.earlier.findLast((segment) => segment.hostNs <= hostNs) ?? this.earlier[0] ?? this.current;
  }

  private beginSegment(stepNs: bigint): void {
    const hostNs = this.kernel.nowNs();
    const offsetNs = offsetAt(this.current, hostNs) + stepNs;
    this.earlier.push(this.current);
    this.current = { hostNs, offsetNs, rate: this.skew + this.correction };
    while ((this.earlier[1]?.hostNs ?? hostNs) < hostNs - HISTORY_NS) this.earlier.shift();
  }

  /** Segments are dated by the host's clock, so their dates jump with it. */
  private followHostJump(hostJumpNs: bigint, offsetChangeNs: bigint): void {
    const { hostNs, offsetNs, rate } = this.current;
    this.current = { hostNs: hostNs + hostJumpNs, offsetNs: offsetNs + offsetChangeNs, rate };
    this.earlier = [];
  }

  private checkHostSlew(now: Reading): void {
    const meter = this.hostSlew;
    const excessNs = meter.excessNs(now);
    const elapsedNs = Math.max(meter.elapsedNs(now), 1);
    const isAbrupt = Math.abs(excessNs) > SMALLEST_HOST_SLEW_NS + meter.uncertaintyNs(now);
    if (!isAbrupt && elapsedNs < 1e9) return;

    const wander = (HOST_WANDER_PER_SECOND * elapsedNs) / 1e9;
    meter.expect(meter.frequency + clamp(excessNs / elapsedNs, -wander, wander), now);
    meter.restart(now);
    if (!isAbrupt) return;
    this.disturbances.steered('the virtual clock runs on it, and is less exact while that lasts');
    this.disturbances.moved(BigInt(Math.round(excessNs)));
  }
}

function offsetAt(segment: Segment, hostNs: bigint): bigint {
  return segment.offsetNs + BigInt(Math.round(Number(hostNs - segment.hostNs) * segment.rate));
}
