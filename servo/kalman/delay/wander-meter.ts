import { CROSSINGS } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { WANDER_LIFETIME_SECONDS } from '../filter/belief.ts';
import { TUNING } from '../tuning.ts';

/** The floor of the round trip, once by the even packets and once by the odd ones. */
interface Block {
  readonly atSeconds: number;
  readonly evenSeconds: number;
  readonly oddSeconds: number;
}

const BLOCK = { seconds: 30, leastPackets: 8, lag: 4, kept: 64 };
/** So few blocks give the spread only roughly. */
const CHANCE_MARGIN = 1.5;
/** The smaller half of a Gaussian's sizes average this many deviations. */
const TRIMMED_MEAN_DEVIATIONS = 0.324;

/**
 * Measures how far the floor of the round trip wanders, which no error of the clock can change. Two halves of one block
 * of packets differ by chance alone, and blocks that lie minutes apart by the wander too.
 */
export class WanderMeter {
  /** The variance of the round trip's wander. */
  variance = 0;
  /** The part of it that is clearly more than chance. */
  sureVariance = 0;
  /** From 0 to 1. A path that is suspected of wander needs less to show it. */
  suspicion = 0;
  private isClear = false;
  private readonly blocks: Block[] = [];
  private delaysSeconds: [number[], number[]] = [[], []];
  private sinceSeconds = Number.NEGATIVE_INFINITY;

  /** Leaves the present block out. */
  discard(atSeconds: number): void {
    this.delaysSeconds = [[], []];
    this.sinceSeconds = atSeconds;
  }

  /** `delaySeconds` is the transit time less the estimated offset. */
  add(direction: Direction, atSeconds: number, delaySeconds: number): void {
    const [syncs, returns] = this.delaysSeconds;
    (direction === 'down' ? syncs : returns).push(delaySeconds);
    if (syncs.length > BLOCK.kept * BLOCK.kept) syncs.length = 0;
    if (direction === 'down' || atSeconds - this.sinceSeconds < BLOCK.seconds) return;
    if (Math.min(syncs.length, returns.length) < BLOCK.leastPackets) return;
    const floorOf = (parity: number): number => {
      const least = (delays: readonly number[]): number =>
        delays.reduce((low, one, index) => (index % 2 === parity ? Math.min(low, one) : low), Number.POSITIVE_INFINITY);
      return least(returns) + (CROSSINGS[direction] === 1 ? least(syncs) : 0);
    };
    if (this.blocks.push({ atSeconds, evenSeconds: floorOf(0), oddSeconds: floorOf(1) }) > BLOCK.kept)
      this.blocks.shift();
    this.discard(atSeconds);
    this.measure();
  }

  private measure(): void {
    const { blocks } = this;
    const later = blocks.slice(BLOCK.lag);
    if (later.length < BLOCK.lag) return;
    const withins = later.flatMap((block, index) =>
      [block, blocks[index] as Block].map((one) => one.evenSeconds - one.oddSeconds),
    );
    const betweens = later.flatMap((block, index) => [
      block.evenSeconds - (blocks[index] as Block).oddSeconds,
      block.oddSeconds - (blocks[index] as Block).evenSeconds,
    ]);
    // A sign test, since one floor that a rare fast mode has missed can outweigh all the others.
    const wider = betweens.filter((seconds, index) => Math.abs(seconds) > Math.abs(withins[index] as number)).length;
    const deviations = (2 * wider - betweens.length) / Math.sqrt(betweens.length);
    this.isClear = deviations > TUNING.wanderDeviations / (1 + Math.max(Number(this.isClear), this.suspicion));
    const lagSeconds =
      (BLOCK.lag * ((blocks.at(-1) as Block).atSeconds - (blocks[0] as Block).atSeconds)) / (blocks.length - 1);
    const changedShare = -2 * Math.expm1(-lagSeconds / WANDER_LIFETIME_SECONDS);
    const beyond = (margin: number): number =>
      Math.max(0, spreadOf(betweens) ** 2 - (margin * spreadOf(withins)) ** 2) / changedShare;
    this.variance = beyond(1);
    this.sureVariance = this.isClear ? beyond(CHANCE_MARGIN) : 0;
  }
}

/** A standard deviation that a new route or a queue among the values does not move. */
function spreadOf(values: readonly number[]): number {
  const sizes = Float64Array.from(values, Math.abs)
    .sort()
    .subarray(0, Math.ceil(values.length / 2));
  return sizes.reduce((sum, size) => sum + size) / sizes.length / TRIMMED_MEAN_DEVIATIONS;
}
