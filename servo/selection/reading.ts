/** What one source shows of our clock minus its grandmaster's. */
export interface Reading {
  readonly offsetSeconds: number;
  /** One standard deviation, taking every path as symmetric. */
  readonly uncertaintySeconds: number;
  /** The true offset lies between these, whatever the asymmetry. */
  readonly leastSeconds: number;
  readonly mostSeconds: number;
  /** The least delay from the grandmaster. Unlike the limits, it does not grow while one direction is congested. */
  readonly delaySeconds: number;
}

/** An asymmetry is expected to take up this share of the delay. */
export const ASYMMETRY_SHARE = 0.25;

/** The error to expect from following a source. Noise alone would favour a path that is steady but lopsided. */
export function expectedErrorSeconds({ uncertaintySeconds, delaySeconds }: Reading): number {
  return Math.hypot(uncertaintySeconds, ASYMMETRY_SHARE * delaySeconds);
}

/** The true offset is within this of the reading's. */
export function boundSecondsOf({ offsetSeconds, leastSeconds, mostSeconds }: Reading): number {
  return Math.max(offsetSeconds - leastSeconds, mostSeconds - offsetSeconds);
}

export function bestMeasured<Item extends { readonly reading: Reading | undefined }>(
  items: readonly Item[],
): Item | undefined {
  const errorOf = ({ reading }: Item): number => (reading ? expectedErrorSeconds(reading) : Number.POSITIVE_INFINITY);
  return items.filter(({ reading }) => reading).sort((a, b) => errorOf(a) - errorOf(b))[0];
}
