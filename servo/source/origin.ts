import type { Sample } from '../discipline/types.ts';
import { OFFSET_SIGN } from '../packet.ts';
import { toSeconds } from '../units.ts';

/** An offset up to this size loses no digits as a double. */
const FINE_RANGE_SECONDS = 60;
const PACKETS_TO_MOVE = 4;

export function isFine(seconds: number): boolean {
  return Math.abs(seconds) < FINE_RANGE_SECONDS;
}

/** The part of the offset that estimators never see: the clock's steps, and a first offset too large for a double. */
export class Origin {
  ns = 0n;
  /** The rest of the offset, to within a path delay, by the last packet that was admitted. */
  private roughSeconds: number | undefined;
  private rivalSeconds = 0;
  private rivalCount = 0;

  /** A lone packet far from the rest is an `outlier`. When several agree, the master's time has `moved`. */
  admit(sample: Sample): 'usual' | 'outlier' | 'moved' {
    const sign = OFFSET_SIGN[sample.direction];
    if (sign === 0) return isFine(this.transitSeconds(sample)) ? 'usual' : 'outlier';
    if (this.roughSeconds === undefined && !isFine(this.transitSeconds(sample)))
      this.ns = BigInt(sign) * sample.transitNs;
    const roughSeconds = sign * this.transitSeconds(sample);
    if (!isFine(roughSeconds - (this.roughSeconds ?? roughSeconds))) {
      this.rivalCount = isFine(roughSeconds - this.rivalSeconds) ? this.rivalCount + 1 : 1;
      this.rivalSeconds = roughSeconds;
      return this.rivalCount < PACKETS_TO_MOVE ? 'outlier' : 'moved';
    }
    this.roughSeconds = roughSeconds;
    this.rivalCount = 0;
    return 'usual';
  }

  /** The sample's transit time without the origin. */
  transitSeconds({ direction, transitNs }: Sample): number {
    if (direction === 'roundTrip') return toSeconds(transitNs);
    return toSeconds(direction === 'down' ? transitNs - this.ns : transitNs + this.ns);
  }

  /** The next packet may lie anywhere. */
  restart(): void {
    this.roughSeconds = undefined;
  }
}
