import type { Clock, Timers } from '../../servo/host.ts';
import { clamp, NS_PER_SECOND, type SecondsPerSecond, toNs, toSeconds } from '../../servo/units.ts';
import type { Random } from '../random.ts';
import { type Oscillator, OscillatorState } from './oscillator.ts';

/** The true date at time zero, unless a test chooses another: 1 March 2026, 00:00 UTC. */
export const DEFAULT_START_NS = 1_772_323_200n * NS_PER_SECOND;
/** The largest frequency correction that Linux accepts. */
const MAX_FREQUENCY: SecondsPerSecond = 0.1;

/** With no fields, a perfect clock. */
export interface ClockModel extends Partial<Oscillator> {
  readonly offsetSeconds?: number;
  readonly skew?: SecondsPerSecond;
  readonly earliestDateNs?: bigint;
}

/** A clock on an imperfect oscillator, which knows its own true error. */
export class SimulatedClock implements Clock {
  readonly earliestDateNs: bigint | undefined;
  /** Hears each new frequency correction, as a ratio of rates. */
  onRate: ((rate: number) => void) | undefined;
  private readonly time: Timers;
  private readonly oscillator: OscillatorState;
  private readonly startNs: bigint;
  /** The start date and every step, apart from `driftSeconds` so that an error of years loses no digits. */
  private baseNs: bigint;
  private driftSeconds = 0;
  private uncorrectedDriftSeconds = 0;
  private driftedUntilSeconds: number;
  private nextWanderSeconds: number;
  private correction: SecondsPerSecond = 0;

  constructor(time: Timers, model: ClockModel, random: Random, startNs = DEFAULT_START_NS) {
    this.time = time;
    this.oscillator = new OscillatorState(model, model.skew ?? 0, random);
    this.startNs = startNs;
    this.earliestDateNs = model.earliestDateNs;
    this.baseNs = startNs + toNs(model.offsetSeconds ?? 0);
    this.driftedUntilSeconds = time.nowSeconds();
    this.nextWanderSeconds = Math.floor(time.nowSeconds()) + 1;
  }

  nowNs(): bigint {
    this.catchUp();
    return this.baseNs + toNs(this.driftedUntilSeconds + this.driftSeconds);
  }

  frequency(): SecondsPerSecond {
    return this.correction;
  }

  setFrequency(frequency: SecondsPerSecond): SecondsPerSecond {
    this.catchUp();
    this.correction = clamp(frequency, -MAX_FREQUENCY, MAX_FREQUENCY);
    this.onRate?.(1 + this.correction);
    return this.correction;
  }

  step(deltaNs: bigint): void {
    this.baseNs += deltaNs;
  }

  /** This clock minus true time. */
  errorSeconds(): number {
    this.catchUp();
    return toSeconds(this.baseNs - this.startNs) + this.driftSeconds;
  }

  /** What the oscillator has gained on true time by itself, without steps and corrections. */
  freeRunningSeconds(): number {
    this.catchUp();
    return this.uncorrectedDriftSeconds;
  }

  /** The oscillator's true rate error, before the correction. */
  skew(): SecondsPerSecond {
    this.catchUp();
    return this.oscillator.skew;
  }

  /** A sudden change of the oscillator's frequency. */
  changeSkew(change: SecondsPerSecond): void {
    this.catchUp();
    this.oscillator.changeSkew(change);
  }

  private catchUp(): void {
    const nowSeconds = this.time.nowSeconds();
    while (this.nextWanderSeconds <= nowSeconds) {
      this.driftUntil(this.nextWanderSeconds++);
      this.oscillator.advance(this.driftedUntilSeconds);
    }
    this.driftUntil(nowSeconds);
  }

  private driftUntil(atSeconds: number): void {
    this.driftSeconds += (this.oscillator.skew + this.correction) * (atSeconds - this.driftedUntilSeconds);
    this.uncorrectedDriftSeconds += this.oscillator.skew * (atSeconds - this.driftedUntilSeconds);
    this.driftedUntilSeconds = atSeconds;
  }
}
