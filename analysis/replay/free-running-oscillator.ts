import { type Line, offsetAt } from '../../servo/baselines/law.ts';
import type { Sample } from '../../servo/discipline/types.ts';
import { toSeconds } from '../../servo/units.ts';
import type { ReplayEvent, Timeline } from './timeline.ts';
import { BREAK, type ReplayItem } from './trial.ts';

/** No oscillator or queue moves this far between two packets: a clock was set. */
const JUMP_SECONDS = 5;
/** A Delay_Req is recorded only when its answer comes, which may be several corrections later. */
const KEPT_SLEWS = 64;
/** A longer pause between two runs is more likely a wrong date, and is not kept. */
const LONGEST_PAUSE_SECONDS = 30 * 86_400;

/** Removes the recorded corrections from samples, which leaves the offsets of the free-running oscillator. */
export class FreeRunningOscillator {
  /** How far the frequency corrections had moved the clock, from each change on. */
  private slews: Line[] = [];
  private steppedNs = 0n;
  /** Subtracted as a bigint, so that an offset of years loses no digits. */
  private firstOffsetNs: bigint | undefined;
  private lastOffsetSeconds = 0;
  private lastSyncSeconds = Number.NEGATIVE_INFINITY;
  /** Turns the file's time, which starts again with each run, into time since the first sample. */
  private shiftSeconds: number | undefined;
  private readonly timeline: Timeline;
  private readonly datedBy: 'master' | 'client';
  /** Why the next Sync starts a new stretch. */
  private breakCause: ReplayEvent['kind'] | undefined;

  /** `datedBy` says whose timestamps give the date. A master's are right across a step, but may be in TAI. */
  constructor(timeline: Timeline, datedBy: 'master' | 'client') {
    this.timeline = timeline;
    this.datedBy = datedBy;
  }

  newRun(cause: ReplayEvent['kind']): void {
    this.breakCause = cause;
    this.slews = [];
    this.shiftSeconds = undefined;
    this.newMaster();
  }

  newMaster(): void {
    this.breakCause ??= 'master';
    this.firstOffsetNs = undefined;
  }

  frequencyApplied(atSeconds: number, frequency: number): void {
    this.slews.push({ atSeconds, offsetSeconds: this.slewedSeconds(atSeconds), skew: frequency });
    if (this.slews.length > KEPT_SLEWS) this.slews.shift();
  }

  stepApplied(stepNs: bigint): void {
    this.steppedNs += stepNs;
    this.timeline.add('step', undefined, toSeconds(stepNs));
  }

  *measure(fileSeconds: number, { direction, localNs, transitNs }: Sample): Generator<ReplayItem> {
    const dateSeconds = toSeconds(this.datedBy === 'master' && direction === 'down' ? localNs - transitNs : localNs);
    this.shiftSeconds ??= this.startOfRun(dateSeconds) - fileSeconds;
    const atSeconds = fileSeconds + this.shiftSeconds;
    if (direction === 'roundTrip') {
      yield { direction, atSeconds, transitSeconds: toSeconds(transitNs) };
      return;
    }
    const offsetNs = (direction === 'down' ? transitNs : -transitNs) - this.steppedNs;
    const offsetFrom = (firstNs: bigint): number => toSeconds(offsetNs - firstNs) - this.slewedSeconds(fileSeconds);
    if (direction === 'down' && atSeconds <= this.lastSyncSeconds) return;
    if (
      this.firstOffsetNs === undefined ||
      Math.abs(offsetFrom(this.firstOffsetNs) - this.lastOffsetSeconds) > JUMP_SECONDS
    ) {
      if (direction === 'up') return;
      this.firstOffsetNs = offsetNs;
      this.timeline.add(this.breakCause ?? 'jump', atSeconds);
      this.breakCause = undefined;
      yield BREAK;
    }
    this.lastOffsetSeconds = offsetFrom(this.firstOffsetNs);
    if (direction === 'down') {
      this.lastSyncSeconds = atSeconds;
      this.timeline.onSync(atSeconds, dateSeconds);
    }
    yield {
      direction,
      atSeconds,
      transitSeconds: direction === 'down' ? this.lastOffsetSeconds : -this.lastOffsetSeconds,
    };
  }

  private startOfRun(dateSeconds: number): number {
    const pauseSeconds = this.timeline.timeOf(dateSeconds) - this.lastSyncSeconds;
    return Math.max(
      0,
      this.lastSyncSeconds + (pauseSeconds > 0 && pauseSeconds < LONGEST_PAUSE_SECONDS ? pauseSeconds : 1),
    );
  }

  private slewedSeconds(fileSeconds: number): number {
    const slew = this.slews.findLast(({ atSeconds }) => atSeconds <= fileSeconds) ?? this.slews[0];
    return slew ? offsetAt(slew, fileSeconds) : 0;
  }
}
