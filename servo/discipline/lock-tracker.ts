import type { Timer, Timers } from '../host.ts';
import type { Estimate } from '../servo.ts';
import type { LockState } from './types.ts';

/** On a very quiet path, an offset below this is still no reason to withhold a lock. */
const LOCK_FLOOR_SECONDS = 10e-6;
const LOCK_DEVIATIONS = 3;
/** The hysteresis: a boundary clock serves only while it is locked, so noise must not unlock it. */
const UNLOCK_FACTOR = 10;
/** So many Syncs in a row are seldom lost, even on Wi-Fi. */
const SILENT_INTERVALS = 8;
const SHORTEST_SILENCE_SECONDS = 2;
const SHORTEST_WAIT_SECONDS = 0.1;

/** An offset within this is as small as the noise allows. */
export function lockLimitSeconds(noise: Pick<Estimate, 'uncertaintySeconds' | 'jitterSeconds'>): number {
  return Math.max(LOCK_FLOOR_SECONDS, LOCK_DEVIATIONS * Math.hypot(noise.uncertaintySeconds, noise.jitterSeconds));
}

export function unlockLimitSeconds(noise: Pick<Estimate, 'uncertaintySeconds' | 'jitterSeconds'> | undefined): number {
  return UNLOCK_FACTOR * (noise ? lockLimitSeconds(noise) : LOCK_FLOOR_SECONDS);
}

/** A master that is silent for this long is lost. */
export function silenceLimitSeconds(syncIntervalSeconds: number): number {
  return Math.max(SHORTEST_SILENCE_SECONDS, SILENT_INTERVALS * syncIntervalSeconds);
}

/** The lock state, with its two timeouts: silence ends a lock, and a limit ends holdover. */
export class LockTracker {
  state: LockState = 'unlocked';
  hasLocked = false;
  holdoverExpired = false;
  syncIntervalSeconds = 1;
  private heardSeconds = Number.NEGATIVE_INFINITY;
  private timer: Timer | undefined;
  private readonly timers: Timers;
  private readonly holdoverLimitSeconds: () => number;
  private readonly onChange: (state: LockState) => void;

  constructor(timers: Timers, holdoverLimitSeconds: () => number, onChange: (state: LockState) => void) {
    this.timers = timers;
    this.holdoverLimitSeconds = holdoverLimitSeconds;
    this.onChange = onChange;
  }

  /** Whether a usable Sync came lately. */
  get hearsMaster(): boolean {
    return this.secondsUntilSilent() > 0;
  }

  expectSyncEvery(intervalSeconds: number): void {
    const isSooner = intervalSeconds < this.syncIntervalSeconds;
    this.syncIntervalSeconds = intervalSeconds;
    if (isSooner && this.state === 'locked') this.watchForSilence();
  }

  heard(atSeconds: number): void {
    this.heardSeconds = Math.max(this.heardSeconds, atSeconds);
  }

  lock(): void {
    if (this.state === 'locked') return;
    this.hasLocked = true;
    this.holdoverExpired = false;
    this.watchForSilence();
    this.enter('locked');
  }

  unlock(): void {
    this.stop();
    this.enter('unlocked');
  }

  masterLost(): void {
    this.heardSeconds = Number.NEGATIVE_INFINITY;
    this.holdOver();
  }

  holdOver(): void {
    if (this.state !== 'locked') return;
    this.setTimer(this.holdoverLimitSeconds(), () => {
      this.holdoverExpired = true;
      this.unlock();
    });
    this.enter('holdover');
  }

  stop(): void {
    this.timer?.cancel();
  }

  private secondsUntilSilent(): number {
    return this.heardSeconds + silenceLimitSeconds(this.syncIntervalSeconds) - this.timers.nowSeconds();
  }

  /** Looks again when the silence could first be complete, which saves moving a timer at every Sync. */
  private watchForSilence(): void {
    const seconds = Math.max(this.secondsUntilSilent(), SHORTEST_WAIT_SECONDS);
    this.setTimer(seconds, () => (this.hearsMaster ? this.watchForSilence() : this.masterLost()));
  }

  private setTimer(delaySeconds: number, callback: () => void): void {
    this.timer?.cancel();
    this.timer = this.timers.after(delaySeconds, callback);
  }

  private enter(state: LockState): void {
    if (state === this.state) return;
    this.state = state;
    this.onChange(state);
  }
}
