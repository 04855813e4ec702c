import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { Leap } from '../../servo/host.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type { ClockStatus, DaemonClock } from './daemon-clock.ts';
import type { Disturbances } from './disturbances.ts';
import { HostWatch } from './host-watch.ts';
import type { Kernel, Reading } from './kernel.ts';
import { isKernelSynchronised, LEAP_BITS, statusRequest } from './kernel-status.ts';
import { SlewMeter } from './slew-meter.ts';
import type { Adjtimex } from './timex.ts';
import { ADJ, STA, stepRequest, toFrequency, toRate } from './timex.ts';

type SteerableKernel = Kernel & { readonly adjtimex: Adjtimex };

const ADVICE = 'stop chronyd, ntpd, systemd-timesyncd or phc2sys, or set chrony_socket to feed chrony instead';
const SMALLEST_FOREIGN_SLEW_NS = 10_000;
/** A change of frequency may take effect this much earlier or later than our call. */
const FREQUENCY_LAG_NS = 20_000_000;
/** The kernel rounds `freq` a little on its way in and out. */
const FREQUENCY_ROUNDING: SecondsPerSecond = 1e-10;

/**
 * The host's clock, steered through adjtimex. Nothing is written until the node follows a master, so a grandmaster can
 * serve the time that chronyd keeps.
 */
export class SystemClock implements DaemonClock {
  readonly earliestDateNs: bigint | undefined;
  private readonly kernel: SteerableKernel;
  private readonly disturbances: Disturbances;
  private readonly watch: HostWatch;
  private readonly slew: SlewMeter;
  private slewToleranceNs = 0;
  private isOurs = false;
  private hasLocked = false;
  private leap: Leap = 0;
  /** The correction that cancels the oscillator's skew, with no slew on top. */
  private restingFrequency: SecondsPerSecond;

  constructor(kernel: SteerableKernel, disturbances: Disturbances, earliestDateNs: bigint | undefined) {
    this.earliestDateNs = earliestDateNs;
    this.kernel = kernel;
    this.disturbances = disturbances;
    this.restingFrequency = this.frequency();
    this.slew = new SlewMeter(this.restingFrequency, kernel.read());
    this.watch = new HostWatch(kernel, {
      stepped: (deltaNs) => {
        this.rearmLeap();
        if (this.isOurs) disturbances.stepped(deltaNs);
        else disturbances.steppedByHostDaemon(deltaNs);
      },
      leaped: () => this.armLeap(0),
      resumed: (sleptNs) => {
        this.rearmLeap();
        disturbances.resumed(sleptNs);
      },
      checked: (reading) => this.checkSlew(reading),
    });
  }

  nowNs(): bigint {
    return this.kernel.nowNs();
  }

  fromHostNs(hostNs: bigint): bigint {
    this.watch.beforeTimestamp(hostNs);
    return hostNs;
  }

  frequency(): SecondsPerSecond {
    return this.isOurs ? this.slew.frequency : toFrequency(this.kernel.adjtimex({}));
  }

  setFrequency(frequency: SecondsPerSecond): SecondsPerSecond {
    if (!this.isOurs) return this.frequency();
    this.checkSettings();
    const beforeNs = this.nowNs();
    const applied = this.writeFrequency(frequency);
    const after = this.kernel.read();
    // The process may be held up on either side of the write.
    const lagNs = FREQUENCY_LAG_NS + Math.abs(Number(after.realtimeNs - beforeNs));
    this.slewToleranceNs += Math.abs(applied - this.slew.frequency) * lagNs;
    this.slew.expect(applied, after);
    return applied;
  }

  step(deltaNs: bigint): void {
    this.kernel.adjtimex(stepRequest(deltaNs));
    this.watch.expectStep(deltaNs);
    this.rearmLeap();
  }

  armLeap(leap: Leap): void {
    if (leap === this.leap) return;
    this.leap = leap;
    const status = (this.kernel.adjtimex({}).status & ~(STA.INS | STA.DEL)) | LEAP_BITS[leap];
    this.kernel.adjtimex({ modes: ADJ.STATUS, status });
  }

  /** From here on the frequency and the kernel's status are ours, and anybody else's change is interference. */
  takeOver(): void {
    if (this.isOurs) return;
    this.stopKernelSlews();
    const now = this.kernel.read();
    this.restingFrequency = this.frequency();
    this.slew.expect(this.restingFrequency, now);
    this.slew.restart(now);
    this.isOurs = true;
  }

  publish(snapshot: NodeSnapshot): void {
    this.hasLocked ||= snapshot.state === 'locked';
    if (snapshot.parent) this.takeOver();
    else if ((snapshot.state === 'grandmaster' || snapshot.withholding) && !this.hasLocked) this.release();
    if (!this.isOurs) return;
    if (snapshot.estimate && snapshot.state !== 'unlocked') this.restingFrequency = -snapshot.estimate.skew;
    this.checkSettings();
    this.kernel.adjtimex(statusRequest(snapshot, this.leap));
  }

  /** While the clock is ours, the kernel only repeats what we have told it. */
  isSynchronised(): boolean {
    return !this.isOurs && isKernelSynchronised(this.kernel);
  }

  status(): ClockStatus {
    return { kind: 'system', hostOffsetSeconds: 0, interference: this.disturbances.interference };
  }

  /** The status stays: the kernel lets maxerror grow, and calls the clock unsynchronised when it reaches 16 s. */
  close(): void {
    this.watch.close();
    // Without a lock, `restingFrequency` is only what the kernel had at the start, which may be a killed daemon's slew.
    if (this.hasLocked) this.release();
  }

  private release(): void {
    if (this.isOurs) this.writeFrequency(this.restingFrequency);
    this.isOurs = false;
  }

  private writeFrequency(frequency: SecondsPerSecond): SecondsPerSecond {
    return toFrequency(this.kernel.adjtimex({ modes: ADJ.FREQUENCY | ADJ.TICK, ...toRate(frequency) }));
  }

  /** Ends what is left of an adjtime(3) call and of the kernel's PLL, whose offset can be cleared only while it is on. */
  private stopKernelSlews(): void {
    const { adjtimex } = this.kernel;
    const status = (adjtimex({}).status & STA.UNSYNC) | LEAP_BITS[this.leap];
    adjtimex({ modes: ADJ.OFFSET_SINGLESHOT, offset: 0 });
    adjtimex({ modes: ADJ.STATUS | ADJ.OFFSET, status: status | STA.PLL, offset: 0 });
    adjtimex({ modes: ADJ.STATUS, status });
  }

  /** A step makes the kernel forget the date of an armed leap. Turning its PLL off makes it work that out again. */
  private rearmLeap(): void {
    if (this.leap !== 0) this.stopKernelSlews();
  }

  /** Checks for another program's changes to the kernel's settings, before a write of ours overwrites them. */
  private checkSettings(): void {
    const found = this.kernel.adjtimex({});
    const isUntouched = Math.abs(toFrequency(found) - this.slew.frequency) < FREQUENCY_ROUNDING;
    if (!isUntouched || (found.status & STA.PLL) !== 0) this.undoForeignSteering();
  }

  private undoForeignSteering(): void {
    this.disturbances.steered(ADVICE);
    this.stopKernelSlews();
    this.writeFrequency(this.slew.frequency);
  }

  private checkSlew(now: Reading): void {
    if (!this.isOurs) return;
    const excessNs = this.slew.excessNs(now);
    const isForeign =
      Math.abs(excessNs) > SMALLEST_FOREIGN_SLEW_NS + this.slewToleranceNs + this.slew.uncertaintyNs(now);
    if (!isForeign && this.slew.elapsedNs(now) < 1e9) return;

    this.slew.restart(now);
    this.slewToleranceNs = 0;
    if (!isForeign) return;
    this.undoForeignSteering();
    this.disturbances.moved(BigInt(Math.round(excessNs)));
  }
}
