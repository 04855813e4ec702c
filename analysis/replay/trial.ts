import type { Measurement } from '../../servo/servo.ts';
import { ErrorSummary } from './error-summary.ts';
import type { Predictor } from './predictors.ts';

/** After each start, the estimators get this many Syncs before they are scored. */
export const WARM_UP_SYNCS = 12;

/** The master, the path or the recording run is another one: what came before says nothing of what follows. */
export const BREAK = 'break';

/** Measurements of the bare oscillator, with every correction taken out. */
export type ReplayItem = Measurement | typeof BREAK;

/** A packet to learn from, or a Sync to predict. */
export type Lesson = { readonly measurement: Measurement; readonly isHeldOut: boolean } | typeof BREAK;

/** One predictor, scored on the Syncs that it is not shown. */
export class Trial {
  readonly errors = new ErrorSummary();
  onError: ((atSeconds: number, errorSeconds: number) => void) | undefined;
  private readonly createPredictor: () => Predictor;
  private predictor: Predictor;
  private learnedSyncs = 0;
  private waiting: Measurement[] = [];

  constructor(createPredictor: () => Predictor) {
    this.createPredictor = createPredictor;
    this.predictor = createPredictor();
  }

  take(lesson: Lesson): void {
    if (lesson === BREAK) {
      this.predictor = this.createPredictor();
      this.learnedSyncs = 0;
      this.waiting = [];
    } else if (!lesson.isHeldOut) {
      this.learn(lesson.measurement);
    } else if (this.learnedSyncs >= WARM_UP_SYNCS) {
      if (this.predictor.looksAhead) this.waiting.push(lesson.measurement);
      else this.score(lesson.measurement);
    }
  }

  private learn(measurement: Measurement): void {
    this.predictor.learn(measurement);
    if (measurement.direction !== 'down') return;
    this.learnedSyncs++;
    if (this.waiting.length > 0) for (const sync of this.waiting.splice(0)) this.score(sync);
  }

  private score({ atSeconds, transitSeconds }: Measurement): void {
    const predictedSeconds = this.predictor.predict(atSeconds);
    if (predictedSeconds === undefined) return;
    this.errors.add(transitSeconds - predictedSeconds);
    this.onError?.(atSeconds, transitSeconds - predictedSeconds);
  }
}

export function runTrial(createPredictor: () => Predictor, lessons: readonly Lesson[]): ErrorSummary {
  const trial = new Trial(createPredictor);
  for (const lesson of lessons) trial.take(lesson);
  return trial.errors;
}
