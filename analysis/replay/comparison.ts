import { PeakTrace } from '../report/trace.ts';
import type { ErrorFigures } from './error-summary.ts';
import { ControlLoop, Interpolation, KalmanPredictor } from './predictors.ts';
import { BREAK, type ReplayItem, Trial, type TrialInput } from './trial.ts';
import { LOOP_NAMES, tuneLoops } from './tuning.ts';

/** The loops are tuned on this many packets from the start, so that the rest can stream. */
const TUNING_INPUTS = 20_000;

export interface EstimatorResult extends ErrorFigures {
  readonly name: string;
  readonly scoredSyncs: number;
  readonly trace: PeakTrace;
}

export interface ComparisonResult {
  readonly decimation: number;
  /** The mean time between the Syncs that were shown. */
  readonly periodSeconds: number;
  readonly estimators: readonly EstimatorResult[];
}

interface ScoredEstimator {
  readonly name: string;
  readonly trial: Trial;
  readonly trace: PeakTrace;
}

/**
 * All the estimators at one decimation. Every second Sync is held out for scoring. Of the others, the estimators get
 * one in `decimation`, with at most one delay measurement after it.
 */
export class Comparison {
  private readonly decimation: number;
  private readonly head: TrialInput[] = [];
  private scored: ScoredEstimator[] | undefined;
  private syncCount = 0;
  private wantsDelay = false;
  private lastShownSeconds: number | undefined;
  private periodSum = 0;
  private periodCount = 0;

  constructor(decimation: number) {
    this.decimation = decimation;
  }

  take(item: ReplayItem): void {
    const input = this.inputFrom(item);
    if (!input) return;
    if (this.scored) for (const { trial } of this.scored) trial.take(input);
    else if (this.head.push(input) >= TUNING_INPUTS) this.scored = this.start();
  }

  finish(): ComparisonResult {
    const estimators = (this.scored ?? this.start()).map(({ name, trial: { errors }, trace }) => ({
      name,
      scoredSyncs: errors.count,
      ...errors.figures(),
      trace,
    }));
    return { decimation: this.decimation, periodSeconds: this.periodSum / this.periodCount, estimators };
  }

  private inputFrom(item: ReplayItem): TrialInput | undefined {
    if (item === BREAK) {
      this.lastShownSeconds = undefined;
      return BREAK;
    }
    if (item.direction !== 'down') {
      if (!this.wantsDelay) return undefined;
      this.wantsDelay = false;
      return { measurement: item, isHeldOut: false };
    }
    const index = this.syncCount++;
    if (index % 2 === 1) return { measurement: item, isHeldOut: true };
    if (index % (2 * this.decimation) !== 0) return undefined;
    if (this.lastShownSeconds !== undefined) {
      this.periodSum += item.atSeconds - this.lastShownSeconds;
      this.periodCount++;
    }
    this.lastShownSeconds = item.atSeconds;
    this.wantsDelay = true;
    return { measurement: item, isHeldOut: false };
  }

  private start(): ScoredEstimator[] {
    const head = this.head.splice(0);
    const gains = tuneLoops(head);
    const trials: [string, Trial][] = [
      ['Kalman', new Trial(() => new KalmanPredictor())],
      ...LOOP_NAMES.map((name): [string, Trial] => [name, new Trial(() => new ControlLoop(gains[name]))]),
      ['interpolation', new Trial(() => new Interpolation())],
    ];
    return trials.map(([name, trial]) => {
      const trace = new PeakTrace();
      trial.onError = (atSeconds, errorSeconds) => trace.add(atSeconds, errorSeconds);
      for (const input of head) trial.take(input);
      return { name, trial, trace };
    });
  }
}
