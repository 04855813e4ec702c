import { Matrix } from 'ml-matrix';
import { isReturn, isSync, OFFSET_SIGN, type Packet, type Shift } from '../../packet.ts';
import type { Bank } from '../filter/bank.ts';
import { type Belief, DELAY, OFFSET, SKEW } from '../filter/belief.ts';
import { localScatterSeconds, roughFloor, roughLine } from './rough-line.ts';

export interface FirstGuess {
  readonly belief: Belief;
  readonly scatterSeconds: number;
  /** The Syncs lie far closer to a smooth curve than to a line, as those of an unstable clock do. */
  readonly isCurved: boolean;
}

/** The guess rests on the packets up to the first moment when there are this many of each. */
export const OPENING_SYNCS = 16;
export const OPENING_RETURNS = 4;
/** Wide enough to leave the answer to the filter, and narrow enough for it to know an outlier from the start. */
const DOUBT_SCATTERS = 3;
/** White noise scatters about as much around a line as between neighbours, so only a clear excess shows a curve. */
const LEAST_CURVE_SYNCS = 10;
const CURVED_RATIO = 1.8;

/** Where the filter starts, from a rough line through the first packets. They must hold both directions. */
export function firstGuess(packets: readonly Packet[]): FirstGuess {
  const [allSyncs, allReturns] = [packets.filter(isSync), packets.filter(isReturn)];
  const endSeconds = Math.max(timeOfNth(allSyncs, OPENING_SYNCS), timeOfNth(allReturns, OPENING_RETURNS));
  const [syncs, returns] = [spreadUntil(allSyncs, endSeconds), spreadUntil(allReturns, endSeconds)];
  const { atSeconds, slipSeconds } = syncs[0] as Packet;
  const line = roughLine(syncs, (sync) => sync.transitSeconds);
  const level = (packet: Packet): number =>
    packet.transitSeconds - OFFSET_SIGN[packet.direction] * line.slope * (packet.atSeconds - atSeconds);
  const { offsetSeconds, delaySeconds } = shiftToFloors([...syncs, ...returns], level, line.scatterSeconds);
  const spanSeconds = Math.max(...syncs.map((sync) => sync.atSeconds - atSeconds), 1e-3);
  const variance = (DOUBT_SCATTERS * line.scatterSeconds) ** 2;
  const localSeconds = localScatterSeconds(syncs);
  const isCurved = syncs.length >= LEAST_CURVE_SYNCS && CURVED_RATIO * localSeconds < line.scatterSeconds;
  return {
    belief: {
      atSeconds,
      slipSeconds,
      state: Matrix.rowVector([offsetSeconds, line.slope, 0, delaySeconds]),
      covariance: Matrix.diag([variance, variance / spanSeconds ** 2, 0, variance]),
    },
    scatterSeconds: isCurved ? localSeconds : line.scatterSeconds,
    isCurved,
  };
}

/**
 * Moves a first guess onto the track that a bank has found since, because the distributions were learned about that
 * track. A clock that changes fast cannot be traced back so far.
 */
export function alignedWith({ leader, history }: Bank, guess: Belief): Belief {
  if (history.isShocked) return guess;
  const { state, atSeconds } = leader.settled();
  const skew = state.get(0, SKEW);
  const offsetSeconds = state.get(0, OFFSET) - skew * (atSeconds - guess.atSeconds);
  return { ...guess, state: Matrix.rowVector([offsetSeconds, skew, 0, state.get(0, DELAY)]) };
}

/** The offset and delay that put each direction's floor where its packets show it. */
function shiftToFloors(packets: readonly Packet[], level: (packet: Packet) => number, scatterSeconds: number): Shift {
  const downSeconds = roughFloor(packets.filter(isSync).map(level), scatterSeconds);
  const roundTrips = packets
    .filter(isReturn)
    .map((packet) => level(packet) + (packet.direction === 'up' ? downSeconds : 0));
  const delaySeconds = roughFloor(roundTrips, scatterSeconds) / 2;
  return { offsetSeconds: downSeconds - delaySeconds, delaySeconds };
}

function timeOfNth(packets: readonly Packet[], count: number): number {
  return Math.max(...packets.slice(0, count).map(({ atSeconds }) => atSeconds));
}

/** A few of the packets up to a time, evenly spread. */
function spreadUntil(packets: readonly Packet[], endSeconds: number): Packet[] {
  const opening = packets.filter(({ atSeconds }) => atSeconds <= endSeconds);
  const stride = Math.ceil(opening.length / (1.5 * OPENING_SYNCS));
  return opening.filter((_, index) => index % stride === 0);
}
