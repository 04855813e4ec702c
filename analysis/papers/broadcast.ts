import { TwoStateFilter } from '../../servo/baselines/two-state-filter.ts';
import type { Measurement } from '../../servo/servo.ts';
import { Random } from '../../simulator/random.ts';
import { observeOffset, processNoise } from '../filter/offset-filter.ts';
import { ControlLoop, Interpolation, type LoopGains, type Predictor } from '../replay/predictors.ts';
import { runTrial, type TrialInput } from '../replay/trial.ts';
import { LOOP_NAMES, tuneLoops, withLeastCost } from '../replay/tuning.ts';

const BASE_PERIOD_SECONDS = 0.15;
const DECIMATIONS = [1, 2, 3, 4, 5, 6];
const BROADCASTS = 6000;
const NOISE_SECONDS = 0.12e-9;
const INITIAL_SKEW = -0.2e-6;
/** The process noise that the paper tuned on its own recordings, taken as that of the skew in one base period. */
const SKEW_VARIANCE_RATE = 5e-20 / BASE_PERIOD_SECONDS;
/** Each row of the paper's table of PI coefficients gives these gains, when multiplied by its period. */
const PAPER_PI_GAINS: LoopGains = { proportional: 1, integral: 0.1, derivative: 0, doubleIntegral: 0 };

export interface BroadcastResult {
  readonly periodSeconds: number;
  /** The RMS error of a tag's arrival time after conversion to the master's clock, by estimator. */
  readonly rmsSeconds: Readonly<Record<string, number>>;
}

/** The paper's filter. Its states are arrival time and skew, and it observes only the first. */
class OneWayKalman implements Predictor {
  private readonly skewVarianceRate: number;
  private readonly filter = new TwoStateFilter(0, 0, { offset: 1e-12, cross: 0, skew: 1e-12 });
  private atSeconds = 0;

  constructor(skewVarianceRate: number) {
    this.skewVarianceRate = skewVarianceRate;
  }

  learn({ atSeconds, transitSeconds }: Measurement): void {
    const elapsed = atSeconds - this.atSeconds;
    this.filter.predict(elapsed, processNoise({ offset: 0, skew: this.skewVarianceRate }, elapsed));
    observeOffset(this.filter, transitSeconds, NOISE_SECONDS ** 2);
    this.atSeconds = atSeconds;
  }

  predict(atSeconds: number): number {
    return this.filter.offsetSeconds + this.filter.skew * (atSeconds - this.atSeconds);
  }
}

/**
 * Repeats McElroy, Neirynck and McLaughlin, "Comparison of wireless clock synchronization algorithms for indoor location
 * systems". Each estimator is tuned on one simulated recording, and scored on another.
 *
 * The paper found PI 2.5 times worse than Kalman at 900 ms. Here PI is about twice as bad only with the paper's own
 * gains. Tuned for each period, the loops match Kalman, which settles into a PI loop under steady Gaussian noise. The
 * paper measured positions with real oscillators, and this simulation has neither.
 */
export function runBroadcastExperiment(seed: number): BroadcastResult[] {
  const random = Random.fromSeed(seed);
  const [tuning, scoring] = [record(random), record(random)];
  return DECIMATIONS.map((decimation) => {
    const thin = (inputs: readonly TrialInput[]): TrialInput[] =>
      inputs.filter((_, index) => index % 2 === 1 || index % (2 * decimation) === 0);
    const inputs = thin(scoring);
    const rms = Object.entries(tunedPredictors(thin(tuning))).map(([name, create]) => [
      name,
      runTrial(create, inputs).rmsSeconds,
    ]);
    return { periodSeconds: decimation * BASE_PERIOD_SECONDS, rmsSeconds: Object.fromEntries(rms) };
  });
}

function tunedPredictors(inputs: readonly TrialInput[]): Record<string, () => Predictor> {
  const gains = tuneLoops(inputs);
  const rates = Array.from({ length: 21 }, (_, power) => 1e-22 * 2 ** power);
  const rate = withLeastCost(rates, (candidate) => runTrial(() => new OneWayKalman(candidate), inputs).rmsSeconds);
  return {
    Kalman: () => new OneWayKalman(rate),
    interpolation: () => new Interpolation(),
    ...Object.fromEntries(LOOP_NAMES.map((name) => [name, () => new ControlLoop(gains[name])])),
    "PI, paper's gains": () => new ControlLoop(PAPER_PI_GAINS),
  };
}

/** Broadcasts, each followed by a tag's packet at a random moment, as one anchor timestamps them. */
function record(random: Random): TrialInput[] {
  let [nowSeconds, offsetSeconds, skew] = [0, 0, INITIAL_SKEW];
  const timestamp = (atSeconds: number, isHeldOut: boolean): TrialInput => {
    const elapsedSeconds = atSeconds - nowSeconds;
    const change = Math.sqrt(SKEW_VARIANCE_RATE * elapsedSeconds) * random.normal();
    offsetSeconds += (skew + change / 2) * elapsedSeconds;
    skew += change;
    nowSeconds = atSeconds;
    const transitSeconds = offsetSeconds + NOISE_SECONDS * random.normal();
    return { measurement: { direction: 'down', atSeconds, transitSeconds }, isHeldOut };
  };
  return Array.from({ length: BROADCASTS }, (_, index) => [
    timestamp(index * BASE_PERIOD_SECONDS, false),
    timestamp((index + random.uniform()) * BASE_PERIOD_SECONDS, true),
  ]).flat();
}
