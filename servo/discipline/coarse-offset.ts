import { NS_PER_SECOND, toSeconds } from '../units.ts';
import type { Sample } from './types.ts';

/** Offsets up to this size go to the servo whole. */
const FINE_RANGE_NS = 60n * NS_PER_SECOND;
const PACKETS_TO_MOVE = 4;

export function isFine(durationNs: bigint): boolean {
  return durationNs < FINE_RANGE_NS && durationNs > -FINE_RANGE_NS;
}

/** The part of a huge offset that is kept from the servo, whose doubles would lose its last digits. */
export class CoarseOffset {
  ns = 0n;
  /** The whole offset, to within a path delay, by the last packet that was admitted. */
  private roughNs: bigint | undefined;
  private rivalNs = 0n;
  private rivalCount = 0;

  /** A lone packet far from the rest is an `outlier`. When several agree, the master's time has `moved`. */
  admit({ direction, transitNs }: Sample): 'usual' | 'outlier' | 'moved' {
    if (direction === 'roundTrip') return isFine(transitNs) ? 'usual' : 'outlier';
    const roughNs = direction === 'down' ? transitNs : -transitNs;
    if (this.roughNs === undefined) {
      this.ns = isFine(roughNs) ? 0n : roughNs;
    } else if (!isFine(roughNs - this.roughNs)) {
      this.rivalCount = isFine(roughNs - this.rivalNs) ? this.rivalCount + 1 : 1;
      this.rivalNs = roughNs;
      return this.rivalCount < PACKETS_TO_MOVE ? 'outlier' : 'moved';
    }
    this.roughNs = roughNs;
    this.rivalCount = 0;
    return 'usual';
  }

  fineTransitSeconds({ direction, transitNs }: Sample): number {
    if (direction === 'roundTrip') return toSeconds(transitNs);
    return toSeconds(direction === 'down' ? transitNs - this.ns : transitNs + this.ns);
  }

  /** The clock moved by `deltaNs`, of which the servo was told `fineNs`. */
  shift(deltaNs: bigint, fineNs: bigint): void {
    this.ns += deltaNs - fineNs;
    if (this.roughNs !== undefined) this.roughNs += deltaNs;
  }
}
