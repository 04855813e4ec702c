import { Matrix } from 'ml-matrix';
import { isReturn, isSync, OFFSET_SIGN, type Packet } from '../../packet.ts';
import { guessPath, type PathModel } from '../delay/path-model.ts';
import type { Belief } from '../filter/belief.ts';
import { TUNING } from '../tuning.ts';
import { localScatterSeconds, roughFloor, roughLine } from './rough-line.ts';

export interface FirstGuess {
  readonly belief: Belief;
  readonly path: PathModel;
  /** The Syncs lie far closer to a smooth curve than to a line, as those of an unstable clock do. */
  readonly isCurved: boolean;
}

/** Wide enough to leave the answer to the filter, and narrow enough for it to know an outlier from the start. */
const DOUBT_SCATTERS = 1.5;
/** White noise scatters about as much around a line as between neighbours, so only a clear excess shows a curve. */
const LEAST_CURVE_SYNCS = 10;
const CURVED_RATIO = 1.8;

/** Where the filter starts, from a rough line through the first packets. They must hold both directions. */
export function firstGuess(packets: readonly Packet[]): FirstGuess {
  const [syncs, returns] = [packets.filter(isSync), packets.filter(isReturn)];
  const { atSeconds, slipSeconds } = syncs[0] as Packet;
  const requests = returns.filter(({ direction }) => direction === 'up');
  const line = roughLine(syncs, (packet) => OFFSET_SIGN[packet.direction] * packet.transitSeconds, requests);
  const level = (packet: Packet): number =>
    packet.transitSeconds - OFFSET_SIGN[packet.direction] * line.slope * (packet.atSeconds - atSeconds);
  const { scatterSeconds, witnessScatterSeconds = scatterSeconds } = line;
  // So few packets show only a large difference between the two directions.
  const isUnlike = Math.abs(Math.log(witnessScatterSeconds / scatterSeconds)) > 2 * Math.log(TUNING.otherKindRatio);
  const upSeconds = isUnlike ? 2 * witnessScatterSeconds : undefined;
  const downSeconds = roughFloor(syncs.map(level), line.scatterSeconds);
  const roundTrips = returns.map((packet) => level(packet) + (packet.direction === 'up' ? downSeconds : 0));
  const delaySeconds = roughFloor(roundTrips, upSeconds ?? scatterSeconds) / 2;
  const spanSeconds = Math.max(...syncs.map((sync) => sync.atSeconds - atSeconds), 1e-3);
  const [lineVariance, variance] = [Math.min, Math.max].map(
    (pick) => (DOUBT_SCATTERS * pick(scatterSeconds, upSeconds ?? scatterSeconds)) ** 2,
  ) as [number, number];
  const localSeconds = localScatterSeconds(syncs);
  const isCurved = syncs.length >= LEAST_CURVE_SYNCS && CURVED_RATIO * localSeconds < line.scatterSeconds;
  return {
    belief: {
      atSeconds,
      slipSeconds,
      state: Matrix.rowVector([downSeconds - delaySeconds, line.slope, 0, delaySeconds]),
      covariance: Matrix.diag([variance, lineVariance / spanSeconds ** 2, 0, variance]),
    },
    path: isCurved ? guessPath(localSeconds) : guessPath(line.scatterSeconds, upSeconds),
    isCurved,
  };
}
