import { createServo, frequencyLimit } from '../create-servo.ts';
import type { Clock, Timers } from '../host.ts';
import type { PathDelays, Servo } from '../servo.ts';
import type { DisciplineSettings } from '../settings.ts';
import { clamp, type SecondsPerSecond, toSeconds } from '../units.ts';
import { Backlog } from './backlog.ts';
import { Corrector } from './corrector.ts';
import { Estimator, type Finding } from './estimator.ts';
import { FrequencyControl } from './frequency-control.ts';
import { LockTracker, unlockLimitSeconds } from './lock-tracker.ts';
import { OscillatorTime } from './oscillator-time.ts';
import type {
  Accuracy,
  ClockEstimate,
  DisciplineEvent,
  DisciplineReport,
  LockState,
  NoiseReport,
  Sample,
} from './types.ts';

const OLDEST_TIMESTAMP_SECONDS = 60;
/** Well above the error of a clock that another program keeps. */
const SAME_TIME_SECONDS = 0.01;
const SERVO_SETTINGS = ['clock_servo', 'max_frequency', 'pi_proportional_const', 'pi_integral_const'] as const;

export interface DisciplineOptions {
  readonly settings: DisciplineSettings;
  readonly clock: Clock;
  readonly timers: Timers;
  readonly onEvent: (event: DisciplineEvent) => void;
  /** The oscillator's skew as an earlier run learned it. */
  readonly savedSkew?: SecondsPerSecond | undefined;
  /** Replaces the one that `clock_servo` names. */
  readonly servo?: Servo | undefined;
}

/** The one piece that drives the clock: it feeds a servo with the master's samples, and has its findings acted on. */
export class Discipline {
  private settings: DisciplineSettings;
  private readonly clock: Clock;
  private readonly time: OscillatorTime;
  private readonly onEvent: (event: DisciplineEvent) => void;
  private readonly estimator: Estimator;
  private readonly lock: LockTracker;
  private readonly control: FrequencyControl;
  private readonly backlog = new Backlog();
  private readonly corrector: Corrector;
  private isConfirmed = false;
  private lastSyncSeconds: number | undefined;

  constructor({ settings, clock, timers, onEvent, savedSkew, servo }: DisciplineOptions) {
    this.settings = settings;
    this.clock = clock;
    const time = new OscillatorTime(timers, clock);
    this.time = time;
    this.onEvent = onEvent;
    this.control = new FrequencyControl({
      clock,
      timers,
      savedSkew,
      limit: () => (this.settings.free_running ? undefined : frequencyLimit(this.settings)),
      onApplied: (frequency) => this.frequencyApplied(frequency),
      onHeld: () => this.work(),
    });
    this.estimator = new Estimator(servo ?? createServo(settings, this.control.frequency, savedSkew));
    this.lock = new LockTracker(
      time,
      () => this.settings.holdover_limit,
      (state) => onEvent({ kind: 'lock', state }),
    );
    const { estimator, control, lock, backlog } = this;
    this.corrector = new Corrector({ clock, time, estimator, control, lock, backlog, onEvent });
    control.coast();
  }

  get state(): LockState {
    return this.lock.state;
  }

  /** Several Syncs from the present grandmaster agree with the estimate. */
  get confirmed(): boolean {
    return this.isConfirmed;
  }

  /** Whether a lock means that the clock has the master's time. One that runs free may be anywhere. */
  get keepsTime(): boolean {
    return !this.settings.free_running || Math.abs(this.estimate()?.offsetSeconds ?? 0) < SAME_TIME_SECONDS;
  }

  get hasLocked(): boolean {
    return this.lock.hasLocked;
  }

  /** The sample must hold no timestamp from before a step. */
  observe(sample: Sample): void {
    const nowSeconds = this.time.nowSeconds();
    const ageSeconds = toSeconds(this.clock.nowNs() - sample.localNs) / (1 + this.control.frequency);
    const atSeconds = nowSeconds - clamp(ageSeconds, 0, OLDEST_TIMESTAMP_SECONDS);
    // A recording needs the frequency that the clock had before our first correction.
    if (this.lastSyncSeconds === undefined)
      this.onEvent({ kind: 'frequency', atSeconds, frequency: this.control.frequency });
    this.onEvent({ kind: 'sample', atSeconds, sample });
    this.backlog.add({ sample, atSeconds });
    if (this.backlog.isDue(nowSeconds)) this.work();
  }

  /** Another master or path: the servo starts again, and the frequency stays. */
  newMaster(): void {
    this.useBacklog();
    this.control.coast();
    if (this.hasLocked) this.estimator.freeze(this.time.nowSeconds());
    this.estimator.restart();
    this.masterLost();
  }

  /** The same path, with another grandmaster behind it. */
  newGrandmaster(): void {
    this.useBacklog();
    this.estimator.doubt();
    this.act(undefined);
  }

  masterLost(): void {
    this.useBacklog();
    this.isConfirmed = false;
    this.corrector.refusedStep = undefined;
    this.lock.masterLost();
  }

  expectSyncEvery(intervalSeconds: number): void {
    this.lock.expectSyncEvery(intervalSeconds);
  }

  /** The master's own error against the grandmaster, if it reports one. */
  setUpstream(accuracy: Accuracy | undefined): void {
    this.estimator.upstream = accuracy;
    // Running free, we model the master's own timescale, so its distance from the grandmaster is no noise.
    this.estimator.servo.setUpstreamUncertainty?.(this.settings.free_running ? 0 : (accuracy?.uncertaintySeconds ?? 0));
  }

  /** The earlier lock was to a stand-in, so the next may step like a first one. */
  allowFirstStep(): void {
    this.corrector.isFirstLock = true;
  }

  /** No samples will come for a while, and that is not a loss. */
  pause(seconds: number): void {
    if (this.lock.hearsMaster) this.lock.heard(this.time.nowSeconds() + seconds);
  }

  /** Something else stepped the clock, or has slewed it since the last call. */
  clockMoved(deltaNs: bigint): void {
    this.time.clockStepped(deltaNs);
    this.useBacklog();
    const isLarge = Math.abs(toSeconds(deltaNs)) > unlockLimitSeconds(this.estimate());
    this.estimator.clockMoved(this.time.nowSeconds(), deltaNs);
    if (!isLarge) return;
    // A host that wakes from sleep looks stepped though its time is right, so only new Syncs can tell.
    this.estimator.doubt();
    this.act(undefined);
    this.lock.unlock();
  }

  estimate(aheadSeconds = 0): ClockEstimate | undefined {
    return this.estimator.estimate(this.time.nowSeconds() + aheadSeconds);
  }

  /** Undefined until the servo has learned some, and for a servo that learns none. */
  noise(): NoiseReport | undefined {
    return this.estimator.noise(this.time.nowSeconds(), this.lock.syncIntervalSeconds);
  }

  /** Undefined until both directions have been measured, and for a servo that does not keep them. */
  delays(): PathDelays | undefined {
    return this.estimator.servo.delays?.();
  }

  report(): DisciplineReport {
    return {
      state: this.state,
      estimate: this.estimate(),
      frequency: this.control.frequency,
      sampleAgeSeconds: this.lastSyncSeconds === undefined ? undefined : this.time.nowSeconds() - this.lastSyncSeconds,
      stepCount: this.corrector.stepCount,
      refusedStep: this.corrector.refusedStep,
      holdoverExpired: this.lock.holdoverExpired,
    };
  }

  reconfigure(settings: DisciplineSettings): void {
    const needsNewServo = SERVO_SETTINGS.some((name) => settings[name] !== this.settings[name]);
    if (settings.free_running) this.control.coast();
    this.settings = settings;
    if (!needsNewServo) return;
    this.newMaster();
    this.estimator.servo = createServo(settings, this.control.frequency, this.control.learnedSkew);
    this.setUpstream(this.estimator.upstream);
  }

  /** Leaves the clock on the learned frequency, never in the middle of a slew. */
  stop(): void {
    this.control.coast();
    this.lock.stop();
  }

  private work(): void {
    const hasSync = this.useBacklog();
    const nowSeconds = this.time.nowSeconds();
    const finding = this.estimator.finding(nowSeconds);
    if (finding && hasSync) this.lock.heard(nowSeconds);
    this.act(finding);
  }

  /** Must come before any change that the waiting samples know nothing of. Returns whether a Sync was of use. */
  private useBacklog(): boolean {
    let hasSync = false;
    for (const { sample, atSeconds } of this.backlog.take()) {
      const verdict = this.estimator.observe(sample, atSeconds);
      if (verdict === 'moved') this.newMaster();
      if (verdict !== 'usual' || sample.direction !== 'down') continue;
      this.lastSyncSeconds = atSeconds;
      hasSync = true;
    }
    return hasSync;
  }

  private act(finding: Finding | undefined): void {
    this.isConfirmed = finding !== undefined && this.lock.hearsMaster;
    if (!finding) this.control.coast();
    else if (!this.settings.free_running) this.corrector.correct(finding, this.isConfirmed, this.settings);
    else if (this.isConfirmed) this.lock.lock();
  }

  private frequencyApplied(frequency: SecondsPerSecond): void {
    this.time.frequencyApplied(frequency);
    const atSeconds = this.time.nowSeconds();
    this.estimator.servo.frequencyApplied(atSeconds, frequency);
    this.onEvent({ kind: 'frequency', atSeconds, frequency });
  }
}
