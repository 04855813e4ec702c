import { TwoStateFilter } from '../../servo/baselines/two-state-filter.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import { observeOffset, processNoise } from '../filter/offset-filter.ts';

const SKEW_PRIOR: SecondsPerSecond = 1e-3;
/** Skew wander is tried from 1e-11 to 1e-4 per √s, in steps of √10. */
const WANDERS = Array.from({ length: 15 }, (_, step) => 10 ** (step / 2 - 11));
const REWEIGHTINGS = 4;
const OUTLIER_DEVIATIONS = 3;

export interface OffsetObservation {
  readonly atSeconds: number;
  readonly offsetSeconds: number;
  readonly variance: number;
}

export interface Knot {
  readonly atSeconds: number;
  readonly offsetSeconds: number;
  readonly skew: SecondsPerSecond;
}

/**
 * An iteratively reweighted Kalman smoother, with the maximum-likelihood wander. Outliers lose weight in each round.
 */
export function smoothOffsets(observations: readonly OffsetObservation[]): Knot[] {
  let weighted = observations;
  let knots: Knot[] = [];
  for (let round = 0; round <= REWEIGHTINGS; round++) {
    const costs = WANDERS.map((wander) => filterForward(weighted, wander).cost);
    knots = smoothBackward(filterForward(weighted, WANDERS[costs.indexOf(Math.min(...costs))] ?? 0).steps);
    weighted = observations.map((observation, index) => {
      const innovationSeconds = observation.offsetSeconds - (knots[index]?.offsetSeconds ?? 0);
      const excess = (innovationSeconds / OUTLIER_DEVIATIONS) ** 2 / observation.variance;
      return { ...observation, variance: observation.variance * (1 + excess ** 2) };
    });
  }
  return knots;
}

/** A cubic Hermite spline between two knots, and a straight line beyond the last or before the first. */
export function offsetBetween(before: Knot | undefined, after: Knot | undefined, atSeconds: number): number {
  const lineOf = (knot?: Knot): number => (knot ? knot.offsetSeconds + knot.skew * (atSeconds - knot.atSeconds) : 0);
  if (!before || !after) return lineOf(before ?? after);
  const spanSeconds = after.atSeconds - before.atSeconds;
  const share = (atSeconds - before.atSeconds) / spanSeconds;
  const riseSeconds = after.offsetSeconds - before.offsetSeconds;
  const bend =
    (1 - share) * (before.skew * spanSeconds - riseSeconds) - share * (after.skew * spanSeconds - riseSeconds);
  return before.offsetSeconds + share * riseSeconds + share * (1 - share) * bend;
}

/** The filter's prediction for one observation, and its innovation. */
interface Step extends Knot, Pick<TwoStateFilter, 'covariance'> {
  readonly innovationSeconds: number;
  readonly innovationVariance: number;
}

/** `cost` is minus twice the log-likelihood, with Student's t for the innovations. */
function filterForward(observations: readonly OffsetObservation[], wander: number): { steps: Step[]; cost: number } {
  const filter = new TwoStateFilter(observations[0]?.offsetSeconds ?? 0, 0, {
    offset: 100 * (observations[0]?.variance ?? 0),
    cross: 0,
    skew: SKEW_PRIOR ** 2,
  });
  let cost = 0;
  const steps = observations.map(({ atSeconds, offsetSeconds, variance }, index): Step => {
    const elapsedSeconds = atSeconds - (observations[index - 1]?.atSeconds ?? atSeconds);
    filter.predict(elapsedSeconds, processNoise({ offset: 0, skew: wander ** 2 }, elapsedSeconds));
    const innovationSeconds = offsetSeconds - filter.offsetSeconds;
    const innovationVariance = filter.covariance.offset + variance;
    const tail = OUTLIER_DEVIATIONS ** 2;
    cost += Math.log(innovationVariance) + (tail + 1) * Math.log1p(innovationSeconds ** 2 / innovationVariance / tail);
    const step = { ...filter, atSeconds, innovationSeconds, innovationVariance };
    observeOffset(filter, offsetSeconds, variance);
    return step;
  });
  return { steps, cost };
}

/** In the Bryson-Frazier form, which inverts no covariance. */
function smoothBackward(steps: readonly Step[]): Knot[] {
  let [offsetAdjoint, skewAdjoint] = [0, 0];
  let laterSeconds = steps.at(-1)?.atSeconds ?? 0;
  const knots = steps
    .toReversed()
    .map(({ atSeconds, offsetSeconds, skew, covariance, innovationSeconds, innovationVariance }) => {
      skewAdjoint += (laterSeconds - atSeconds) * offsetAdjoint;
      offsetAdjoint +=
        (innovationSeconds - covariance.offset * offsetAdjoint - covariance.cross * skewAdjoint) / innovationVariance;
      laterSeconds = atSeconds;
      return {
        atSeconds,
        offsetSeconds: offsetSeconds + covariance.offset * offsetAdjoint + covariance.cross * skewAdjoint,
        skew: skew + covariance.cross * offsetAdjoint + covariance.skew * skewAdjoint,
      };
    });
  return knots.reverse();
}
