import { CorrectionHistory } from '../correction-history.ts';
import { createServo, frequencyLimit } from '../create-servo.ts';
import type { Clock, Timers } from '../host.ts';
import { KalmanEstimator } from '../kalman/kalman-estimator.ts';
import type { PathDelays, Servo } from '../servo.ts';
import type { DisciplineSettings } from '../settings.ts';
import { ServoEstimator } from '../source/servo-estimator.ts';
import { type Finding, Source } from '../source/source.ts';
import { clamp, type SecondsPerSecond, toSeconds } from '../units.ts';
import { Backlog, type DatedSample } from './backlog.ts';
import { Corrector } from './corrector.ts';
import { FrequencyControl } from './frequency-control.ts';
import { GENTLE_LIMIT } from './gentle-slew.ts';
import { LockTracker, unlockLimitSeconds } from './lock-tracker.ts';
import { OscillatorTime } from './oscillator-time.ts';
import type {
  Accuracy,
  ClockEstimate,
  DisciplineEvent,
  DisciplineReport,
  DisciplineState,
  LockState,
  NoiseReport,
  Sample,
} from './types.ts';

const OLDEST_TIMESTAMP_SECONDS = 60;
const LONGEST_ASIDE_WAIT_SECONDS = 2;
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

/** Knows what the discipline does not: the other sources, and the clients. */
export interface Supervisor {
  /** The chosen source is about to be read. */
  prepare(): void;
  /** Whether the clock must coast, and keep its state, instead of acting on what the chosen source shows. */
  holds(finding: Finding | undefined): boolean;
  servesClients(): boolean;
}

/** The one piece that drives the clock: it feeds each source its samples, and steers by the chosen one. */
export class Discipline implements DisciplineState {
  supervisor: Supervisor | undefined;
  private settings: DisciplineSettings;
  private readonly clock: Clock;
  private readonly time: OscillatorTime;
  private readonly onEvent: (event: DisciplineEvent) => void;
  private readonly history: CorrectionHistory;
  private readonly sources = new Set<Source>();
  private source: Source;
  /** A servo with a control law of its own. It estimates for whichever source is chosen. */
  private servo: Servo | undefined;
  private readonly lock: LockTracker;
  private readonly control: FrequencyControl;
  private readonly backlog = new Backlog();
  private readonly asideSamples: (DatedSample & { readonly source: Source })[] = [];
  private readonly corrector: Corrector;
  private steppedNs = 0n;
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
    this.history = new CorrectionHistory(this.control.frequency);
    this.servo = servo ?? createServo(settings, this.control.frequency, savedSkew);
    this.source = this.openSource();
    if (this.servo) this.equip(this.source, this.servo);
    this.lock = new LockTracker(
      time,
      () => this.settings.holdover_limit,
      (state) => onEvent({ kind: 'lock', state }),
    );
    const { control, lock, backlog } = this;
    const chosen = (): Source => this.source;
    const onStep = (stepNs: bigint): void => this.clockStepped(stepNs);
    const slewsGently = (): boolean => this.slewsGently;
    this.corrector = new Corrector({ clock, time, chosen, onStep, slewsGently, control, lock, backlog, onEvent });
    control.coast();
  }

  get state(): LockState {
    return this.lock.state;
  }

  get confirmed(): boolean {
    return this.isConfirmed;
  }

  get keepsTime(): boolean {
    return !this.settings.free_running || Math.abs(this.estimate()?.offsetSeconds ?? 0) < SAME_TIME_SECONDS;
  }

  get hasLocked(): boolean {
    return this.lock.hasLocked;
  }

  get slewsGently(): boolean {
    const { settings, corrector } = this;
    if (frequencyLimit(settings) > GENTLE_LIMIT || settings.free_running || !this.comparesSources) return false;
    return !corrector.isFirstLock && corrector.refusedStep === undefined && this.supervisor?.servesClients() === true;
  }

  /** A servo with a control law of its own estimates for one source only. */
  get comparesSources(): boolean {
    return this.servo === undefined;
  }

  /** The source that the clock follows. There always is one, even with no master. */
  get chosen(): Source {
    return this.source;
  }

  /** Monotonic time as the sources count it. */
  nowSeconds(): number {
    return this.time.nowSeconds();
  }

  /** How far all steps and slews have moved the clock from its bare oscillator. */
  correctionSeconds(): number {
    return toSeconds(this.steppedNs) + this.history.phaseSeconds(this.time.nowSeconds());
  }

  /** A further source, which is measured beside the chosen one until it is closed. */
  openSource(): Source {
    const source = new Source({
      history: this.history,
      estimator: new KalmanEstimator(this.control.learnedSkew),
      driftAllowance: () => this.settings.drift_allowance / 1e9,
    });
    this.sources.add(source);
    return source;
  }

  /** The chosen source stays open. */
  closeSource(source: Source): void {
    if (source !== this.source) this.sources.delete(source);
  }

  /** Follows another open source. If that one is confirmed already, the lock is kept. */
  choose(source: Source): void {
    if (source === this.source) return;
    this.useBacklog();
    const before = this.source;
    const nowSeconds = this.time.nowSeconds();
    this.source = source;
    this.servo?.restart();
    if (this.servo) this.equip(source, this.servo);
    this.supervisor?.prepare();
    const finding = source.finding(nowSeconds);
    if (!finding && this.hasLocked) source.forecastFrom(before, nowSeconds);
    if (this.servo) this.equip(before, undefined);
    if (finding) this.lock.heard(nowSeconds);
    else this.masterLost();
    this.act(this.supervisor?.holds(finding) ? undefined : finding);
  }

  /** The sample must hold no timestamp from before a step. */
  observe(sample: Sample, source = this.source): void {
    if (source !== this.source) {
      this.observeAside(sample, source);
      return;
    }
    const nowSeconds = this.time.nowSeconds();
    const atSeconds = this.dateOf(sample, nowSeconds);
    // A recording needs the frequency that the clock had before our first correction.
    if (this.lastSyncSeconds === undefined)
      this.onEvent({ kind: 'frequency', atSeconds, frequency: this.control.frequency });
    this.onEvent({ kind: 'sample', atSeconds, sample });
    this.backlog.add({ sample, atSeconds });
    if (this.backlog.isDue(nowSeconds)) this.work();
  }

  /** Measures a source without steering by it. As in the backlog, its samples wait until the servo runs anyway. */
  observeAside(sample: Sample, source: Source): void {
    const atSeconds = this.dateOf(sample, this.time.nowSeconds());
    this.asideSamples.push({ sample, atSeconds, source });
    if (atSeconds - (this.asideSamples[0]?.atSeconds ?? atSeconds) > LONGEST_ASIDE_WAIT_SECONDS) this.useAsideSamples();
  }

  /** Must come before a source other than the chosen one is read or changed. */
  useAsideSamples(): void {
    for (const { sample, atSeconds, source } of this.asideSamples.splice(0)) {
      if (source.observe(sample, atSeconds) === 'moved') source.restart();
    }
  }

  /** Another master or path: the servo starts again, and the frequency stays. */
  newMaster(): void {
    this.useBacklog();
    this.control.coast();
    if (this.hasLocked) this.source.forecastFrom(this.source, this.time.nowSeconds());
    this.source.restart();
    this.masterLost();
  }

  /** The same path, with another grandmaster behind it. */
  newGrandmaster(): void {
    this.useBacklog();
    this.source.doubt();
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
  setUpstream(accuracy: Accuracy | undefined, source = this.source): void {
    // Running free, we model the master's own timescale, so its distance from the grandmaster is no noise.
    source.setUpstream(accuracy, !this.settings.free_running);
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
    this.clockStepped(deltaNs);
    if (!isLarge) return;
    // A host that wakes from sleep looks stepped though its time is right, so only new Syncs can tell.
    for (const source of this.sources) source.doubt();
    this.act(undefined);
    this.lock.unlock();
  }

  estimate(aheadSeconds = 0): ClockEstimate | undefined {
    return this.source.estimate(this.time.nowSeconds() + aheadSeconds);
  }

  /** Undefined until the servo has learned some, and for a servo that learns none. */
  noise(): NoiseReport | undefined {
    return this.source.noise(this.time.nowSeconds(), this.lock.syncIntervalSeconds);
  }

  /** Undefined until both directions have been measured, and for a servo that does not keep them. */
  delays(): PathDelays | undefined {
    return this.source.delays();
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
    this.servo = createServo(settings, this.control.frequency, this.control.learnedSkew);
    this.equip(this.source, this.servo);
    this.setUpstream(this.source.upstream);
  }

  /** Leaves the clock on the learned frequency, never in the middle of a slew. */
  stop(): void {
    this.control.coast();
    this.lock.stop();
  }

  private dateOf({ localNs }: Sample, nowSeconds: number): number {
    const ageSeconds = toSeconds(this.clock.nowNs() - localNs) / (1 + this.control.frequency);
    return nowSeconds - clamp(ageSeconds, 0, OLDEST_TIMESTAMP_SECONDS);
  }

  private clockStepped(deltaNs: bigint): void {
    this.steppedNs += deltaNs;
    for (const source of this.sources) source.clockStepped(deltaNs);
  }

  private equip(source: Source, servo: Servo | undefined): void {
    source.estimator = servo
      ? new ServoEstimator(servo, this.history, source.origin)
      : new KalmanEstimator(this.control.learnedSkew);
  }

  private work(): void {
    const hasSync = this.useBacklog();
    const nowSeconds = this.time.nowSeconds();
    this.supervisor?.prepare();
    const finding = this.source.finding(nowSeconds);
    if (finding && hasSync) this.lock.heard(nowSeconds);
    const isHeld = this.supervisor?.holds(finding) === true;
    if (this.source.isRefuted && this.state === 'locked' && !isHeld) this.corrector.loseLock();
    this.act(isHeld ? undefined : finding);
  }

  /** Must come before any change that the waiting samples know nothing of. Returns whether a Sync was of use. */
  private useBacklog(): boolean {
    this.useAsideSamples();
    let hasSync = false;
    for (const { sample, atSeconds } of this.backlog.take()) {
      const verdict = this.source.observe(sample, atSeconds);
      if (verdict === 'moved') this.newMaster();
      if (verdict !== 'usual' || sample.direction !== 'down') continue;
      this.lastSyncSeconds = atSeconds;
      hasSync = true;
    }
    return hasSync;
  }

  private act(finding: Finding | undefined): void {
    this.isConfirmed = finding !== undefined && this.lock.hearsMaster;
    if (!finding) this.corrector.coast();
    else if (!this.settings.free_running) this.corrector.correct(finding, this.isConfirmed, this.settings);
    else if (this.isConfirmed) this.lock.lock();
  }

  private frequencyApplied(frequency: SecondsPerSecond): void {
    this.time.frequencyApplied(frequency);
    const atSeconds = this.time.nowSeconds();
    this.history.setFrequency(atSeconds, frequency);
    this.servo?.frequencyApplied(atSeconds, frequency);
    this.onEvent({ kind: 'frequency', atSeconds, frequency });
  }
}
