import { ControlLoop, type LoopGains } from './predictors.ts';
import { runTrial, type TrialInput } from './trial.ts';

export const LOOP_NAMES = ['PI', 'PID', 'PII'] as const;
export type LoopName = (typeof LOOP_NAMES)[number];

const SEARCH_FACTORS = [4, 2, 1.4, 1.15];
const MOST_MOVES = 12;
/** From a loop that follows every Sync down to one that averages a thousand. */
const STARTING_GAINS = Array.from({ length: 11 }, (_, power) => 2 ** -power);

/**
 * The gains with the least RMS error on these inputs: a grid search, and then coordinate descent in ever finer steps.
 */
export function tuneLoops(inputs: readonly TrialInput[]): Record<LoopName, LoopGains> {
  const cost = (gains: LoopGains): number => runTrial(() => new ControlLoop(gains), inputs).rmsSeconds;
  const scan = STARTING_GAINS.map((gain) => ({
    proportional: gain,
    integral: gain ** 2 / 2,
    derivative: 0,
    doubleIntegral: 0,
  }));
  const pi = descend(withLeastCost(scan, cost), ['proportional', 'integral'], cost);
  const derivatives = [-0.1, 0.1].map((share) => ({ ...pi, derivative: share * pi.proportional }));
  const pid = descend(withLeastCost(derivatives, cost), ['derivative', 'proportional', 'integral'], cost);
  const thirdOrder = scan.map((gains) => ({ ...gains, doubleIntegral: gains.proportional ** 3 / 16 }));
  const pii = descend(withLeastCost(thirdOrder, cost), ['doubleIntegral', 'proportional', 'integral'], cost);
  return { PI: pi, PID: pid, PII: pii };
}

/** An unstable loop's cost is not a number, and never wins. */
export function withLeastCost<Candidate>(
  candidates: readonly Candidate[],
  cost: (candidate: Candidate) => number,
): Candidate {
  return candidates
    .map((candidate) => ({ candidate, cost: cost(candidate) }))
    .reduce((best, next) => (next.cost < best.cost || Number.isNaN(best.cost) ? next : best)).candidate;
}

function descend(start: LoopGains, names: readonly (keyof LoopGains)[], cost: (gains: LoopGains) => number): LoopGains {
  let best = start;
  for (const factor of SEARCH_FACTORS) {
    for (let move = 0; move < MOST_MOVES; move++) {
      const from = best;
      const neighbours = names.flatMap((name) =>
        [factor, 1 / factor].map((by) => ({ ...from, [name]: from[name] * by })),
      );
      best = withLeastCost([from, ...neighbours], cost);
      if (best === from) break;
    }
  }
  return best;
}
