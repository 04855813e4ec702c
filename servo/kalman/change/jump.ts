import { byTime, CROSSINGS, isReturn, isSync, OFFSET_SIGN, type Packet, perDirection } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { floorDelaySeconds, type PathModel } from '../delay/path-model.ts';
import { type Belief, DELAY, displaced, OFFSET, type ProcessNoise, SKEW } from '../filter/belief.ts';
import { predict } from '../filter/dynamics.ts';
import { Filter } from '../filter/filter.ts';
import { TUNING } from '../tuning.ts';
import { surprise } from './detector.ts';
import { roughJumpSize } from './jump-size.ts';
import type { Entry } from './recent-packets.ts';

export interface Suspicion {
  /** From the start of the change. */
  readonly entries: readonly Entry[];
  readonly noise: ProcessNoise;
  readonly path: PathModel;
  readonly evidenceWeight: number;
  readonly mayBeClock: boolean;
  readonly isImpossible: boolean;
}

export interface Explanation {
  readonly shiftSeconds: number;
  readonly kind: Kind;
  readonly belief: Belief;
  /** Log-likelihood gained over believing that nothing jumped, less what this kind of jump must show. */
  readonly evidence: number;
}

interface Kind {
  /** How much of the jump goes to the offset and to the delay. */
  readonly offset: number;
  readonly delay: number;
  readonly hasRamp?: boolean;
  readonly isDetour?: boolean;
  readonly neededEvidence: number;
}

/** What a filter that has jumped made of one packet. */
interface Outcome {
  readonly direction: Direction;
  readonly gained: number;
  /** The packet's rank in its distribution lies between these. */
  readonly lowRank: number;
  readonly highRank: number;
}

const ROUTE: Kind = { offset: 0, delay: 1, neededEvidence: TUNING.routeEvidence };
const STEP: Kind = { offset: 1, delay: 0, neededEvidence: TUNING.stepEvidence };
const RAMP: Kind = { offset: 1, delay: 0, hasRamp: true, neededEvidence: TUNING.rampEvidence };
/** One direction alone has moved. That is never followed, since it mostly comes back. */
const DETOURS: Kind[] = [1, -1].map((sign) => ({
  neededEvidence: TUNING.detourEvidence,
  isDetour: true,
  offset: sign / 2,
  delay: 1 / 2,
}));
/** How many of the latest packets are tried: few show a large jump soon, and many show a small one. */
export const SHORTEST_WINDOW = { syncs: 5, returns: 2 };
const WINDOWS = [SHORTEST_WINDOW, { syncs: 12, returns: 6 }, { syncs: 40, returns: 40 }];
const LONE_PACKETS = { least: 7, most: 60 };
/** How wrong the rough size of a jump may be. The filter refines it. */
const DOUBT_JITTERS = 3;
/** Limits on how badly one direction may fit after the jump. */
const MOST_MEAN_SURPRISE = 2.2;
const MOST_LATE_SURPRISE = 4;

/**
 * A generalised likelihood-ratio test. It tries a new route, a step of time and a step of frequency on the latest
 * packets, and returns the belief after the best one that they bear out.
 */
export function explainJump(suspicion: Suspicion): Explanation | undefined {
  const kinds = [ROUTE, ...DETOURS, ...(suspicion.mayBeClock ? [STEP, RAMP] : [])];
  return bestOf(
    windowsOf(suspicion.entries).flatMap((window) => kinds.map((kind) => explain(suspicion, window, kind))),
  );
}

/**
 * While one direction is queued, the other alone shows a step of frequency as a straight ramp away from the old track,
 * which a queue that fills does not keep to. A sudden shift is taken for a new route, unless that makes packets arrive
 * before they are sent.
 */
export function explainLoneJump(suspicion: Suspicion): Explanation | undefined {
  const { entries, path, mayBeClock, isImpossible } = suspicion;
  const [first, last] = [entries[0], entries.at(-1)] as [Entry, Entry];
  if (entries.length < LONE_PACKETS.least) return undefined;
  const { floorSeconds } = path.distributions[first.packet.direction];
  const shiftOf = (few: readonly Entry[]): number =>
    Math.abs(Math.min(...few.map(({ residual }) => residual.missSeconds)) - floorSeconds);
  const isSudden = 2 * shiftOf(entries.slice(1, 4)) > shiftOf(entries.slice(-3));
  const hasWaited = last.packet.atSeconds - first.packet.atSeconds > TUNING.characterSeconds;
  const window = entries.slice(-LONE_PACKETS.most);
  if (isImpossible || (mayBeClock && !isSudden))
    return bestOf([STEP, RAMP].map((kind) => explain(suspicion, window, kind)));
  return hasWaited ? bestOf([explain(suspicion, window, ROUTE)]) : undefined;
}

function bestOf(explanations: readonly (Explanation | undefined)[]): Explanation | undefined {
  return explanations.reduce((best, one) => (one && one.evidence > (best?.evidence ?? 0) ? one : best), undefined);
}

function windowsOf(entries: readonly Entry[]): Entry[][] {
  const syncs = entries.filter(({ packet }) => isSync(packet));
  const returns = entries.filter(({ packet }) => isReturn(packet));
  return WINDOWS.map((size) => [...syncs.slice(-size.syncs), ...returns.slice(-size.returns)])
    .filter((window, index, all) => window.length !== all[index - 1]?.length)
    .map((window) => window.sort((a, b) => byTime(a.packet, b.packet)));
}

function explain(suspicion: Suspicion, window: readonly Entry[], kind: Kind): Explanation | undefined {
  const { entries, noise, path, evidenceWeight } = suspicion;
  const packets = window.map(({ packet }) => packet);
  const unchanged = new Filter(noise, predict((entries[0] as Entry).before, noise, packets[0] as Packet));
  const shown = perDirection((one) => OFFSET_SIGN[one] * kind.offset + CROSSINGS[one] * kind.delay);
  const size = roughJumpSize(unchanged, packets, shown, kind.hasRamp ?? false, path);
  const spanSeconds = Math.max((packets.at(-1) as Packet).atSeconds - unchanged.belief.atSeconds, 1e-3);
  const { jitterSeconds } = path.distributions.down.mixture;
  // A smaller shift is within what the delays wander by themselves.
  const leastSeconds = jitterSeconds / 2 + DOUBT_JITTERS * Math.sqrt(noise.downWander + noise.upWander);
  if (Math.abs(size.shiftSeconds + size.slope * spanSeconds) < leastSeconds) return undefined;

  const doubtSeconds = DOUBT_JITTERS * jitterSeconds;
  const shifted = displaced(
    unchanged.belief,
    { [OFFSET]: kind.offset, [DELAY]: kind.delay },
    size.shiftSeconds,
    doubtSeconds ** 2,
  );
  const skewVariance = kind.hasRamp ? (doubtSeconds / spanSeconds) ** 2 : 0;
  const filter = new Filter(noise, displaced(shifted, { [SKEW]: 1 }, size.slope, skewVariance));
  const outcomes = window.map((entry) => outcomeOf(filter, entry, path));
  // It must fit each direction in its own right: a jump that fits the Syncs alone is a queue.
  if (
    ![true, false].every((isDown) =>
      fits(
        outcomes.filter(({ direction }) => (direction === 'down') === isDown),
        kind,
      ),
    )
  ) {
    return undefined;
  }
  // A small step may be the start of a ramp that these few packets cannot show yet.
  const slope = size.shiftSeconds / spanSeconds;
  const mayBeRamp = kind === STEP && Math.abs(slope) < TUNING.mostCrystalJump;
  const belief = displaced(filter.settled(), { [SKEW]: 1 }, 0, mayBeRamp ? (slope / 2) ** 2 : 0);
  // No packet arrives before it is sent. Only a latency that was set too high puts the floor below zero.
  const lowestSeconds = Math.min(0, floorDelaySeconds(unchanged.belief, path));
  if (floorDelaySeconds(belief, path) < lowestSeconds - 2 * doubtSeconds) return undefined;
  const gained = outcomes.reduce((sum, outcome) => sum + outcome.gained, 0);
  return {
    kind,
    belief,
    shiftSeconds: kind.delay > 0 ? size.shiftSeconds : 0,
    evidence: gained - kind.neededEvidence / (kind === ROUTE ? 1 : evidenceWeight),
  };
}

function outcomeOf(filter: Filter, { packet, residual: original }: Entry, path: PathModel): Outcome {
  const distribution = path.distributions[packet.direction];
  const residual = filter.residual(packet);
  const doubtSeconds = Math.sqrt(residual.variance);
  const density = filter.observe(packet, distribution, residual);
  return {
    direction: packet.direction,
    gained: Math.log(density / distribution.generousDensity(original)),
    lowRank: distribution.rank(residual.missSeconds - doubtSeconds),
    highRank: distribution.rank(residual.missSeconds + doubtSeconds),
  };
}

function fits(outcomes: readonly Outcome[], kind: Kind): boolean {
  if (outcomes.length === 0) return true;
  const total = (of: (outcome: Outcome) => number): number => outcomes.reduce((sum, outcome) => sum + of(outcome), 0);
  const fastestRank = Math.min(...outcomes.map(({ lowRank }) => lowRank));
  return (
    total(({ lowRank, highRank }) => surprise(Math.min(1, 2 * highRank, 2 * (1 - lowRank))) - MOST_MEAN_SURPRISE) <=
      0 &&
    outcomes.length * surprise(1 - fastestRank) < MOST_LATE_SURPRISE &&
    total(({ gained }) => gained + Math.LN2) > (kind === ROUTE ? 1 : -1) * MOST_LATE_SURPRISE
  );
}
