import { silenceLimitSeconds } from '../../servo/discipline/lock-tracker.ts';
import { Asymmetry } from '../../servo/selection/asymmetry.ts';
import type { JumpWatch } from '../../servo/selection/jump-watch.ts';
import type { Path } from '../../servo/selection/path-choice.ts';
import { expectedErrorSeconds, type Reading } from '../../servo/selection/reading.ts';
import type { Finding, Source } from '../../servo/source/source.ts';
import { type ForeignMaster, isSamePath } from '../selection/foreign-master.ts';
import { TimescaleGuard } from '../time/timescale-guard.ts';
import type { SourceMethod } from './source-snapshot.ts';

/** A path is given up after this share of the silence that would end the lock. */
const ALIVE_SHARE = 0.7;
/** A path's asymmetry is measured only against one with less than this share of its error. */
const REFERENCE_SHARE = 0.5;

/** One way of measuring one master, and what has been learned of it. */
export class MeasuredSource implements Path {
  /** As its latest Announce shows it. */
  master: ForeignMaster;
  readonly method: SourceMethod;
  readonly timescaleGuard = new TimescaleGuard();
  /** Opened by the first sample, or when the master is followed. */
  source: Source | undefined;
  localPriority = 0;
  reading: Reading | undefined;
  /** What `reading` was made from. */
  finding: Finding | undefined;
  isAlive = false;
  syncIntervalSeconds = 1;
  syncedAtSeconds = Number.NEGATIVE_INFINITY;
  jumpWatch: JumpWatch | undefined;
  private confirmedAtSeconds = Number.NEGATIVE_INFINITY;
  private betterPriority = 0;
  private asymmetry = new Asymmetry();

  constructor(master: ForeignMaster, method: SourceMethod) {
    this.master = master;
    this.method = method;
  }

  get asymmetrySeconds(): number | undefined {
    return this.asymmetry.seconds;
  }

  /** It has shown its master's time at least once. */
  get wasConfirmed(): boolean {
    return Number.isFinite(this.confirmedAtSeconds);
  }

  /** Brings `reading` and `isAlive` up to date. */
  read(finding: Finding | undefined, nowSeconds: number): void {
    this.finding = finding;
    if (finding) this.confirmedAtSeconds = this.syncedAtSeconds;
    this.isAlive = nowSeconds - this.confirmedAtSeconds < ALIVE_SHARE * silenceLimitSeconds(this.syncIntervalSeconds);
    this.reading = finding && this.isAlive ? this.readingOf(finding, nowSeconds) : undefined;
  }

  /** No samples will come for a while, and that is not a loss. */
  pause(seconds: number): void {
    this.syncedAtSeconds += seconds;
  }

  /** Another grandmaster is behind it. */
  grandmasterChanged(): void {
    this.jumpWatch = undefined;
    this.reading = undefined;
    this.asymmetry = new Asymmetry();
    if (this.source) this.source.asymmetrySeconds = 0;
  }

  /** Learns this path's asymmetry, if the other leads to the same grandmaster and is clearly better. */
  compareWith(other: MeasuredSource, nowSeconds: number): void {
    const { reading, source, master } = this;
    if (!(reading && source && other.reading && other.source) || isSamePath(master, other.master)) return;
    if (master.grandmaster.identity !== other.master.grandmaster.identity) return;
    if (expectedErrorSeconds(other.reading) > REFERENCE_SHARE * expectedErrorSeconds(reading)) return;
    this.asymmetry.compare(source, other.source, nowSeconds);
    this.betterPriority = other.localPriority;
  }

  /** It is followed, and leans on the better path's forecast, unless the operator has ranked it above that path. */
  bridge(nowSeconds: number): void {
    if (this.source && this.localPriority >= this.betterPriority) this.asymmetry.bridge(this.source, nowSeconds);
  }

  readingOf({ offsetSeconds, uncertaintySeconds, pathDelaySeconds }: Finding, nowSeconds: number): Reading | undefined {
    const limits = this.source?.limits(nowSeconds);
    if (!limits) return undefined;
    const { leastSeconds, mostSeconds } = limits;
    const { accuracy, stepsRemoved } = this.master;
    // Boundary clocks that do not state their error are each taken to add as much as this hop.
    const upstream = accuracy ?? {
      uncertaintySeconds: Math.sqrt(stepsRemoved) * uncertaintySeconds,
      errorBoundSeconds: (stepsRemoved * (mostSeconds - leastSeconds)) / 2,
    };
    return {
      offsetSeconds,
      uncertaintySeconds: Math.hypot(uncertaintySeconds, upstream.uncertaintySeconds),
      leastSeconds: Math.min(leastSeconds, offsetSeconds) - upstream.errorBoundSeconds,
      mostSeconds: Math.max(mostSeconds, offsetSeconds) + upstream.errorBoundSeconds,
      delaySeconds: Math.abs(pathDelaySeconds) * (accuracy ? 1 : stepsRemoved + 1) + (accuracy?.errorBoundSeconds ?? 0),
    };
  }
}
