/** The sensor of the paper's example: its chance to fire during an event, and outside one. */
export const HIT_CHANCE = 0.9;
export const FALSE_ALARM_CHANCE = 0.05;
const STEPS = 400;
const WIDEST_DEVIATIONS = 8;

/**
 * The expected value of a detector that averages the samples timestamped within an event, when timestamps have a Gaussian
 * error. A clock that is off by e takes a share min(1, |e|/duration) of those samples from outside the event.
 */
export function detectionProbability(rmsSeconds: number, eventSeconds: number): number {
  let inside = 0;
  const widest = Math.min(WIDEST_DEVIATIONS, eventSeconds / rmsSeconds);
  for (let step = 0.5; step < STEPS; step++) {
    const deviations = (widest * step) / STEPS;
    inside += Math.exp(-(deviations ** 2) / 2) * (1 - (deviations * rmsSeconds) / eventSeconds);
  }
  const total = (Math.sqrt(Math.PI / 2) * STEPS) / widest;
  return FALSE_ALARM_CHANCE + ((HIT_CHANCE - FALSE_ALARM_CHANCE) * inside) / total;
}
