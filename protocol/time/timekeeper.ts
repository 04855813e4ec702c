import { Discipline, type DisciplineOptions } from '../../servo/discipline/discipline.ts';
import type { ClockEstimate, DisciplineEvent, Sample } from '../../servo/discipline/types.ts';
import type { Leap, Timer } from '../../servo/host.ts';
import { toSeconds } from '../../servo/units.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { NodeSettings } from '../settings.ts';
import type { SourceMethod } from '../sources/source-snapshot.ts';
import { Sources, type SourcesHost } from '../sources/sources.ts';
import { type LeapPhase, LeapSecond, QUIET_SECONDS } from './leap-second.ts';
import { configuredProperties, holdoverProperties } from './time-properties.ts';
import { Timebase } from './timebase.ts';
import type { CheckedTime } from './timescale-guard.ts';

/** A smaller move of the clock counts as another program's slew, and pending timestamps stay valid. */
const SMALLEST_STEP_SECONDS = 100e-6;

interface TimekeeperHost extends Pick<DisciplineOptions, 'clock' | 'timers' | 'savedSkew' | 'servo'>, SourcesHost {
  /** The clock or the timescale has moved, so no exchange may mix timestamps from before and after. */
  forgetExchanges(): void;
}

/** Passes a node's samples to the clock discipline, and handles steps and leap seconds. */
export class Timekeeper {
  readonly discipline: Discipline;
  readonly sources: Sources;
  readonly timebase: Timebase;
  /** When the last Sync arrived, on the wire's timescale; 0 if none has. */
  lastSyncNs = 0n;
  stepsAfterLockCount = 0;
  private wasRefused = false;
  private master: CheckedTime | undefined;
  private deferredReview: Timer | undefined;
  private readonly leapSecond: LeapSecond;
  private readonly host: TimekeeperHost;

  constructor(host: TimekeeperHost) {
    const { clock, timers, savedSkew, servo, settings } = host;
    const onEvent = (event: DisciplineEvent): void => this.onDisciplineEvent(event);
    this.host = host;
    this.discipline = new Discipline({ settings: settings(), clock, timers, savedSkew, servo, onEvent });
    this.sources = new Sources(host, this.discipline);
    this.leapSecond = new LeapSecond({
      clock,
      timers,
      settings,
      utcNowNs: () => clock.nowNs() - (settings().free_running ? (this.estimate(0)?.offsetNs ?? 0n) : 0n),
      onPhase: (leap, phase) => this.onLeap(leap, phase),
    });
    this.timebase = new Timebase(clock, timers, this.leapSecond, configuredProperties(settings()));
  }

  /** Takes the timescale from the selected master's latest Announce, and serves it too if `relaying`. */
  follow(master: CheckedTime | undefined, relaying: boolean, isTraceable: boolean): void {
    this.master = master;
    if (this.timebase.hear(master?.timeProperties)) this.host.forgetExchanges();
    const relayed = relaying ? master?.timeProperties : undefined;
    this.timebase.serve(relayed && !isTraceable ? holdoverProperties(relayed) : relayed);
  }

  /** Returns whether it was a Sync from the source that is followed. */
  observe(sample: Sample, master: ForeignMaster, method: SourceMethod): boolean {
    const { discipline } = this;
    const { state, confirmed } = discipline;
    const isSync = this.sources.observe(sample, master, method) && sample.direction === 'down';
    if (isSync) this.lastSyncNs = this.timebase.toWireNs(sample.localNs);
    if (state !== discipline.state || confirmed !== discipline.confirmed) this.host.review();
    return isSync;
  }

  /** An estimate outlives its master only if the clock has locked, and has refused no step since. */
  estimate(aheadSeconds: number): ClockEstimate | undefined {
    return this.master !== undefined || (this.discipline.hasLocked && !this.wasRefused)
      ? this.discipline.estimate(aheadSeconds)
      : undefined;
  }

  clockMoved(deltaNs: bigint): void {
    if (Math.abs(toSeconds(deltaNs)) >= SMALLEST_STEP_SECONDS) {
      this.discardTimestamps();
      this.sources.jumps.forget();
    }
    this.discipline.clockMoved(deltaNs);
  }

  reconfigure(settings: NodeSettings): void {
    this.timebase.reconfigure(configuredProperties(settings));
    this.discipline.reconfigure(settings);
  }

  stop(): void {
    this.discipline.stop();
    this.sources.stop();
    this.leapSecond.stop();
    this.deferredReview?.cancel();
  }

  private onDisciplineEvent(event: DisciplineEvent): void {
    if (event.kind === 'stepRefused') this.wasRefused = true;
    if (event.kind === 'lock') {
      this.wasRefused &&= event.state !== 'locked';
      // The election calls the discipline, so it waits until the discipline has finished.
      this.deferredReview?.cancel();
      this.deferredReview = this.host.timers.after(0, this.host.review);
      return;
    }
    if (event.kind === 'step') this.discardTimestamps();
    if (event.kind === 'step' && this.discipline.hasLocked) this.stepsAfterLockCount++;
    this.host.emit(event);
  }

  private onLeap(leap: Leap, phase: LeapPhase): void {
    if (phase === 'quiet') {
      this.sources.pause(2 * QUIET_SECONDS);
      this.discardTimestamps();
      return;
    }
    this.host.emit({ kind: 'leap', leap, phase });
    if (phase === 'applied') this.host.review();
  }

  private discardTimestamps(): void {
    this.timebase.stepped();
    this.host.forgetExchanges();
  }
}
