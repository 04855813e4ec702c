import { CROSSINGS, OFFSET_SIGN } from '../packet.ts';
import type { DelayNoise, Direction, DirectionDelays, LearnedNoise, PathDelays } from '../servo.ts';
import type { Component } from './delay/component.ts';
import type { Filter } from './filter/filter.ts';
import { collapse, type Gaussian, type WeightedGaussian } from './statistics.ts';
import type { Tracker } from './tracker.ts';

/** Enough to draw the fast edge, on which a forecast depends. */
const DESCRIBED_WAITS = 2048;
const SUMMARY_ITERATIONS = 30;
/** Two exponential waits are told apart only if their means differ this much. */
const DISTINCT_RATIO = 3;

export function describeNoise(tracker: Tracker): LearnedNoise {
  const typical = (variance: (filter: Filter) => number): number =>
    tracker.bank.blend((filter) => ({ mean: Math.sqrt(variance(filter)), variance: 0 })).mean;
  return {
    down: describeWaits(tracker, 'down'),
    up: describeWaits(tracker, tracker.monitor.back),
    wander: typical(({ noise }) => noise.skew),
    rateWander: typical(({ noise }) => noise.drift),
  };
}

export function describeDelays({ monitor, recent }: Tracker, anchor: Gaussian): PathDelays {
  const of = (direction: Direction): DirectionDelays => {
    const sorted = Float64Array.from(recent.delaysSeconds(direction)).sort();
    const at = (share: number): number =>
      ((sorted[Math.round(share * (sorted.length - 1))] ?? 0) - OFFSET_SIGN[direction] * anchor.mean) /
      CROSSINGS[direction];
    return {
      congested:
        monitor.isWithheld(direction) &&
        monitor.detectors[direction].state === 'late' &&
        monitor.detectors[direction].isFar,
      minSeconds: at(0),
      p10Seconds: at(0.1),
      medianSeconds: at(0.5),
      p90Seconds: at(0.9),
      maxSeconds: at(1),
    };
  };
  return { down: of('down'), up: of(monitor.back) };
}

/** Sums the learned distribution up as Gaussian jitter and two exponential waits. */
function describeWaits({ path, learner }: Tracker, direction: Direction): DelayNoise {
  const { floorSeconds, histogram, mixture } = path.distributions[direction];
  const crossings = CROSSINGS[direction];
  const waits = (histogram?.bins ?? mixture.components).map((bin) => ({ ...bin, mean: bin.mean - floorSeconds }));
  const [usual, queued] = splitWaits(waits);
  const isQueued =
    queued.mean > DISTINCT_RATIO * Math.abs(usual.mean) && queued.mean > DISTINCT_RATIO * mixture.jitterSeconds;
  const all = collapse(waits);
  const fastest = mixture.components[0] as Component;
  const recentSeconds = learner.logs[direction]
    .missesSeconds(DESCRIBED_WAITS)
    .map((missSeconds) => missSeconds - floorSeconds);
  // Where the prediction's error is all that smears the edge, a wait below the floor is folded back over it.
  const isEdgeHard = fastest.waitSeconds > 0 && fastest.variance < 2 * (histogram?.predictionVariance ?? 0);
  return {
    normalSeconds: Math.sqrt(fastest.variance / crossings),
    exponentialSeconds: Math.max(0, isQueued ? usual.mean : all.mean) / crossings,
    queueMeanSeconds: isQueued ? queued.mean - usual.mean : 0,
    queueChance: isQueued ? queued.weight / all.weight / crossings : 0,
    recentWaitsSeconds: recentSeconds.map((seconds) => (isEdgeHard ? Math.abs(seconds) : seconds) / crossings),
  };
}

/** Expectation maximisation for a mixture of two exponential distributions. */
function splitWaits(waits: readonly WeightedGaussian[]): [WeightedGaussian, WeightedGaussian] {
  const size = collapse(waits.map((wait) => ({ ...wait, mean: Math.abs(wait.mean) })));
  let parts: [WeightedGaussian, WeightedGaussian] = [
    { ...size, mean: size.mean / 3 },
    { ...size, mean: size.mean * 3 },
  ];
  for (let iteration = 0; iteration < SUMMARY_ITERATIONS; iteration++) {
    const [usual, queued] = parts;
    const queuedShare = ({ mean }: WeightedGaussian): number => {
      const exponent = Math.max(mean, 0) * (1 / queued.mean - 1 / usual.mean);
      return 1 / (1 + ((usual.weight * queued.mean) / (queued.weight * usual.mean)) * Math.exp(exponent));
    };
    const next: typeof parts = [
      collapse(waits.map((wait) => ({ ...wait, weight: wait.weight * (1 - queuedShare(wait)) }))),
      collapse(waits.map((wait) => ({ ...wait, weight: wait.weight * queuedShare(wait) }))),
    ];
    if (!next.every(({ mean }) => mean > 0)) return [collapse(waits), { weight: 0, mean: 0, variance: 0 }];
    parts = next;
  }
  return parts;
}
