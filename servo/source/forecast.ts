import type { Accuracy, ClockEstimate } from '../discipline/types.ts';
import { toNs, toSeconds } from '../units.ts';

/** Up to twelve days. */
const HORIZONS_SECONDS = [0, ...Array.from({ length: 21 }, (_, power) => 2 ** power)];

interface Point {
  readonly atSeconds: number;
  readonly estimate: ClockEstimate;
}

/**
 * What a servo expected of the future before it was restarted. It answers until the new master is confirmed.
 * Errors grow ever faster, so a straight line between two of its points never understates them.
 */
export class Forecast {
  private readonly points: Point[] = [];
  private movedNs = 0n;

  constructor(nowSeconds: number, predict: (atSeconds: number) => ClockEstimate | undefined) {
    for (const horizonSeconds of HORIZONS_SECONDS) {
      const atSeconds = nowSeconds + horizonSeconds;
      const estimate = predict(atSeconds);
      if (estimate) this.points.push({ atSeconds, estimate });
    }
  }

  clockMoved(deltaNs: bigint): void {
    this.movedNs += deltaNs;
  }

  at(atSeconds: number): ClockEstimate | undefined {
    const next = this.points.findIndex((point, index) => index > 0 && point.atSeconds >= atSeconds);
    const [before, after] = next < 0 ? this.points.slice(-2) : this.points.slice(next - 1);
    if (!before || !after) return undefined;
    const share = (atSeconds - before.atSeconds) / (after.atSeconds - before.atSeconds);
    const [from, to] = [before.estimate, after.estimate];
    const between = (name: keyof Accuracy | 'hopUncertaintySeconds'): number =>
      from[name] + share * (to[name] - from[name]);
    const offsetNs = from.offsetNs + toNs(share * toSeconds(to.offsetNs - from.offsetNs)) + this.movedNs;
    return {
      ...from,
      offsetNs,
      offsetSeconds: toSeconds(offsetNs),
      uncertaintySeconds: between('uncertaintySeconds'),
      hopUncertaintySeconds: between('hopUncertaintySeconds'),
      errorBoundSeconds: between('errorBoundSeconds') + Math.abs(toSeconds(this.movedNs)),
    };
  }
}
