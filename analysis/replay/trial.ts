import type { Measurement } from '../../servo/servo.ts';
import { ErrorSummary } from './error-summary.ts';
import type { Predictor } from './predictors.ts';

/** After each start, the estimators get this many Syncs before they are scored. */
export const WARM_UP_SYNCS = 12;

/** Marks a change of master, path or recording run, at which the estimators start again. */
export const BREAK = 'break';

/** A measurement of the free-running oscillator, with every correction removed. */
export interface ReplayedPacket extends Measurement {
  /** The part of a Sync's transit that it spent in a queue. Only the score may know it. */
  readonly queuedSeconds?: number | undefined;
}

export type ReplayItem = ReplayedPacket | typeof BREAK;

/** A packet to learn from, or a Sync to predict. */
export type TrialInput = { readonly measurement: ReplayedPacket; readonly isHeldOut: boolean } | typeof BREAK;

/** One predictor, scored on the Syncs that it is not shown. */
export class Trial {
  readonly errors = new ErrorSummary();
  onError: ((atSeconds: number, errorSeconds: number) => void) | undefined;
  private readonly createPredictor: () => Predictor;
  private predictor: Predictor;
  private learnedSyncs = 0;
  private waiting: ReplayedPacket[] = [];

  constructor(createPredictor: () => Predictor) {
    this.createPredictor = createPredictor;
    this.predictor = createPredictor();
  }

  take(input: TrialInput): void {
    if (input === BREAK) {
      this.predictor = this.createPredictor();
      this.learnedSyncs = 0;
      this.waiting = [];
    } else if (!input.isHeldOut) {
      this.learn(input.measurement);
    } else if (this.learnedSyncs >= WARM_UP_SYNCS) {
      if (this.predictor.looksAhead) this.waiting.push(input.measurement);
      else this.score(input.measurement);
    }
  }

  private learn(measurement: Measurement): void {
    this.predictor.learn(measurement);
    if (measurement.direction !== 'down') return;
    this.learnedSyncs++;
    if (this.waiting.length > 0) for (const sync of this.waiting.splice(0)) this.score(sync);
  }

  private score({ atSeconds, transitSeconds, queuedSeconds = 0 }: ReplayedPacket): void {
    const predictedSeconds = this.predictor.predict(atSeconds);
    if (predictedSeconds === undefined) return;
    const errorSeconds = transitSeconds - queuedSeconds - predictedSeconds;
    this.errors.add(errorSeconds);
    this.onError?.(atSeconds, errorSeconds);
  }
}

export function runTrial(createPredictor: () => Predictor, inputs: readonly TrialInput[]): ErrorSummary {
  const trial = new Trial(createPredictor);
  for (const input of inputs) trial.take(input);
  return trial.errors;
}
