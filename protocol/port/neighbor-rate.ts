import { median } from '../../servo/median.ts';

const RECENT_RATIO_COUNT = 15;
/**
 * A ratio further than this from 1 is discarded, since a clock was stepped or slewed. 802.1AS allows an oscillator 100
 * ppm.
 */
const LARGEST_RATE_OFFSET = 1e-3;

/** neighborRateRatio (802.1AS-2011 11.2.15.2.3): the neighbour's frequency over ours, from its Pdelay_Resp messages. */
export class NeighborRate {
  /** Undefined until two answers have been compared. */
  ratio: number | undefined;
  private recentRatios: number[] = [];
  private last: { readonly departedNs: bigint; readonly arrivedNs: bigint } | undefined;

  /** An answer's departure on the neighbour's clock, and its arrival on ours. */
  add(departedNs: bigint, arrivedNs: bigint): void {
    const { last } = this;
    this.last = { departedNs, arrivedNs };
    if (last === undefined) return;
    const ratio = Number(departedNs - last.departedNs) / Number(arrivedNs - last.arrivedNs);
    if (!(Math.abs(ratio - 1) <= LARGEST_RATE_OFFSET)) return;
    this.recentRatios = [...this.recentRatios, ratio].slice(-RECENT_RATIO_COUNT);
    this.ratio = median(this.recentRatios);
  }

  /** A span on the neighbour's clock, as ours would have measured it. */
  toOwnNs(spanNs: bigint): bigint {
    return spanNs - BigInt(Math.round(Number(spanNs) * (1 - 1 / (this.ratio ?? 1))));
  }
}
