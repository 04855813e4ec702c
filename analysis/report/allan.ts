const OCTAVES = 24;
/** An averaging time with fewer second differences than this is too uncertain to plot. */
const FEWEST_DIFFERENCES = 4;

interface Octave {
  readonly tauSeconds: number;
  last: number;
  beforeLast: number;
  samples: number;
  squareSum: number;
}

/** The non-overlapping Allan deviation of a time error sampled once a second, in constant memory. */
export class AllanDeviation {
  private count = 0;
  private readonly octaves: Octave[] = Array.from({ length: OCTAVES }, (_, power) => ({
    tauSeconds: 2 ** power,
    last: 0,
    beforeLast: 0,
    samples: 0,
    squareSum: 0,
  }));

  add(errorSeconds: number): void {
    for (const octave of this.octaves) {
      if (this.count % octave.tauSeconds !== 0) break;
      if (++octave.samples > 2) octave.squareSum += (errorSeconds - 2 * octave.last + octave.beforeLast) ** 2;
      octave.beforeLast = octave.last;
      octave.last = errorSeconds;
    }
    this.count++;
  }

  points(): [tauSeconds: number, deviation: number][] {
    return this.octaves
      .filter(({ samples }) => samples - 2 >= FEWEST_DIFFERENCES)
      .map(({ tauSeconds, samples, squareSum }) => [
        tauSeconds,
        Math.sqrt(squareSum / (2 * (samples - 2))) / tauSeconds,
      ]);
  }
}
