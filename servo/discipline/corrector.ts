import type { Clock } from '../host.ts';
import type { Steering } from '../servo.ts';
import type { DisciplineSettings } from '../settings.ts';
import type { Finding, Source } from '../source/source.ts';
import type { SecondsPerSecond } from '../units.ts';
import type { Backlog } from './backlog.ts';
import type { FrequencyControl } from './frequency-control.ts';
import { GentleSlew } from './gentle-slew.ts';
import { type LockTracker, lockLimitSeconds, unlockLimitSeconds } from './lock-tracker.ts';
import type { OscillatorTime } from './oscillator-time.ts';
import { steeringFor } from './steering.ts';
import { chooseRemedy } from './step-policy.ts';
import type { DisciplineEvent, DisciplineReport, StepRefusal } from './types.ts';

/** For an offset of minutes or more that may not be stepped. */
const LONG_SLEW: SecondsPerSecond = 0.1;

export interface CorrectorParts {
  readonly clock: Clock;
  readonly time: OscillatorTime;
  /** The source that the clock follows. */
  chosen(): Source;
  /** Tells every source of a step. */
  onStep(stepNs: bigint): void;
  /** The clock has clients that must be able to follow its slews. */
  slewsGently(): boolean;
  readonly control: FrequencyControl;
  readonly lock: LockTracker;
  readonly backlog: Backlog;
  readonly onEvent: (event: DisciplineEvent) => void;
}

/** Acts on an offset that has been found: steps, slews or refuses it, and says whether the clock is then locked. */
export class Corrector {
  /** The first lock may step by more than a later one. */
  isFirstLock = true;
  stepCount = 0;
  refusedStep: DisciplineReport['refusedStep'];
  private readonly gentleSlew = new GentleSlew();
  private readonly parts: CorrectorParts;

  constructor(parts: CorrectorParts) {
    this.parts = parts;
  }

  /** `isConfirmed` is false when the master has not been heard lately. */
  correct(finding: Finding, isConfirmed: boolean, settings: DisciplineSettings): void {
    const { clock } = this.parts;
    const remedy = chooseRemedy(finding.offsetSeconds, this.isFirstLock, settings, clock);
    if (remedy === 'slew') {
      if (isConfirmed) this.follow(finding);
      // With no master, a predicted drift is still made up for, but a slew that nothing bears out any more must end.
      else if (Math.abs(finding.offsetSeconds) <= lockLimitSeconds(finding)) this.steer(finding);
      else this.coast();
    } else if (!(isConfirmed && (this.isFirstLock || finding.witnessed))) {
      this.coast();
    } else if (remedy === 'step') {
      this.step();
      this.follow({ ...finding, offsetSeconds: 0, beyondServo: false });
    } else {
      this.refuse(-finding.offsetSeconds, remedy);
    }
  }

  /** A gentle slew ends gently too. */
  coast(): void {
    const { control } = this.parts;
    const skew = control.learnedSkew ?? 0;
    const braking = this.gentleSteering(0, skew);
    if (braking) control.steer(braking, skew);
    else control.coast();
  }

  /** A clock that slews gently goes on serving, in holdover, until it has caught up. */
  loseLock(): void {
    const { lock, slewsGently } = this.parts;
    if (slewsGently()) lock.holdOver();
    else lock.unlock();
  }

  private step(): void {
    const { clock, time, chosen, onStep, onEvent } = this.parts;
    const atSeconds = time.nowSeconds();
    const stepNs = -(chosen().estimate(atSeconds)?.offsetNs ?? 0n);
    clock.step(stepNs);
    time.clockStepped(stepNs);
    onStep(stepNs);
    this.stepCount++;
    onEvent({ kind: 'step', atSeconds, stepNs });
  }

  private refuse(stepSeconds: number, reason: StepRefusal): void {
    const { control, lock, onEvent } = this.parts;
    const isNews = this.refusedStep?.reason !== reason;
    this.refusedStep = { stepSeconds, reason };
    control.coast();
    lock.unlock();
    if (isNews) onEvent({ kind: 'stepRefused', stepSeconds, reason });
  }

  private follow(finding: Finding): void {
    const { time, lock, backlog } = this.parts;
    const { restSeconds = 0 } = this.steer(finding);
    const sizeSeconds = Math.abs(finding.offsetSeconds);
    if (sizeSeconds <= lockLimitSeconds(finding)) {
      this.isFirstLock = false;
      lock.lock();
      backlog.rest(time.nowSeconds(), restSeconds, lock.syncIntervalSeconds);
    } else if (sizeSeconds > unlockLimitSeconds(finding) && finding.witnessed) {
      this.loseLock();
    }
  }

  private gentleSteering(offsetSeconds: number, skew: SecondsPerSecond): Steering | undefined {
    const { time, control, slewsGently } = this.parts;
    if (slewsGently()) return this.gentleSlew.steer(offsetSeconds, skew, control.frequency, time.nowSeconds());
    this.gentleSlew.stop();
    return undefined;
  }

  private steer(finding: Finding): Steering {
    const { time, chosen, control } = this.parts;
    const gentle = this.gentleSteering(finding.offsetSeconds, finding.skew);
    this.refusedStep = undefined;
    const steering: Steering = finding.beyondServo
      ? { frequency: -Math.sign(finding.offsetSeconds) * LONG_SLEW, holdSeconds: 1 }
      : (gentle ?? chosen().ownSteering(time.nowSeconds()) ?? steeringFor(finding, chosen().syncGapSeconds));
    control.steer(steering, finding.skew);
    return steering;
  }
}
