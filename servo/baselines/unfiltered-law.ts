import { type Belief, deadbeat, type Law, type Observation } from './law.ts';

/** `none`: each observation of offset and skew is applied as it is. */
export class UnfilteredLaw implements Law {
  readonly startingSyncs = 5;
  readonly steer = deadbeat;

  start(): void {}

  update(previous: Belief, { exchange, noiseSeconds, intervalSeconds }: Observation): Belief {
    const elapsedSeconds = exchange.atSeconds - previous.atSeconds;
    if (elapsedSeconds < intervalSeconds / 4) return previous;
    return {
      atSeconds: exchange.atSeconds,
      offsetSeconds: exchange.offsetSeconds,
      skew: (exchange.offsetSeconds - previous.offsetSeconds) / elapsedSeconds,
      uncertaintySeconds: noiseSeconds,
      skewUncertainty: (Math.SQRT2 * noiseSeconds) / elapsedSeconds,
    };
  }
}
