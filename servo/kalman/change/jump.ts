import { byTime, CROSSINGS, isReturn, isSync, OFFSET_SIGN, type Packet } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { floorDelaySeconds, type PathModel } from '../delay/path-model.ts';
import { type Belief, DELAY, displaced, OFFSET, type ProcessNoise, SKEW } from '../filter/belief.ts';
import { predict } from '../filter/dynamics.ts';
import { Filter } from '../filter/filter.ts';
import { surprise } from './detector.ts';
import { type JumpSize, roughJumpSize } from './jump-size.ts';
import type { Entry } from './recent-packets.ts';

export interface Suspicion {
  /** From the start of the change. */
  readonly entries: readonly Entry[];
  readonly noise: ProcessNoise;
  readonly path: PathModel;
  readonly evidenceWeight: number;
  /** A direction that was already congested, and so may be unable to bear a jump out. */
  readonly congested: Direction | undefined;
}

interface Explanation {
  readonly belief: Belief;
  /** Log-likelihood gained over believing that nothing jumped, less what this kind of jump must show. */
  readonly evidence: number;
}

interface Kind {
  /** The state that jumps, and how much of its jump each kind of packet shows. */
  readonly state: number;
  readonly shown: Readonly<Record<Direction, number>>;
  readonly hasRamp: boolean;
  readonly neededEvidence: number;
  readonly leastEvidenceEach: number;
}

/** What a filter that has jumped made of one packet. */
interface Outcome {
  readonly direction: Direction;
  readonly gained: number;
  /** The packet's rank in its distribution lies between these. */
  readonly lowRank: number;
  readonly highRank: number;
}

/** A jump that moves the clock needs more evidence than one that does not, and a ramp has one more free parameter. */
const ROUTE_CHANGE: Kind = { state: DELAY, shown: CROSSINGS, hasRamp: false, neededEvidence: 10, leastEvidenceEach: 3 };
const TIME_JUMP: Kind = {
  state: OFFSET,
  shown: OFFSET_SIGN,
  hasRamp: false,
  neededEvidence: 12,
  leastEvidenceEach: -3,
};
const FREQUENCY_JUMP: Kind = {
  state: OFFSET,
  shown: OFFSET_SIGN,
  hasRamp: true,
  neededEvidence: 14,
  leastEvidenceEach: -3,
};

/** How many of the latest packets are tried: few show a large jump soon, and many show a small one. */
const SHORTEST_WINDOW = { syncs: 5, returns: 2 };
const WINDOWS = [SHORTEST_WINDOW, { syncs: 12, returns: 6 }, { syncs: 40, returns: 40 }];
/** How wrong the rough size of a jump may be. The filter refines it. */
const DOUBT_JITTERS = 3;
/** Limits on how badly one direction may fit after the jump. */
const MOST_MEAN_SURPRISE = 2.2;
const MOST_LATE_SURPRISE = 4;
/** A smaller shift is within what the delays or the clock wander by themselves. */
const LEAST_STEADY_JITTERS = 0.5;
const LEAST_UNSTEADY_JITTERS = 3;
const STEADY_CLOCK_WANDER = 3.2e-8;
const WANDER_DEVIATIONS = 4;
/** A crystal's frequency jumps by less than this, and a queue fills far faster. */
const MOST_CRYSTAL_JUMP = 5e-6;
/** Fewer packets of one direction cannot tell a ramp from a queue that fills. */
const LEAST_LONE_PACKETS = 12;

/**
 * A generalised likelihood-ratio test. It tries each kind of jump on the latest packets, and returns the belief after
 * the best one that they bear out.
 */
export function explainJump(suspicion: Suspicion): Belief | undefined {
  const { entries, congested } = suspicion;
  // A new route delays both directions from the same moment.
  const kinds = congested ? [TIME_JUMP, FREQUENCY_JUMP] : [ROUTE_CHANGE, TIME_JUMP, FREQUENCY_JUMP];
  let best: Explanation | undefined;
  for (const window of windowsOf(entries)) {
    for (const kind of kinds) {
      let explanation = explain(suspicion, window, kind);
      if (!explanation && congested) {
        const uncongested = window.filter(({ packet }) => packet.direction !== congested);
        explanation = explain(suspicion, uncongested, kind);
      }
      if (explanation && explanation.evidence > (best?.evidence ?? 0)) best = explanation;
    }
  }
  return best?.belief;
}

function windowsOf(entries: readonly Entry[]): Entry[][] {
  const syncs = entries.filter(({ packet }) => isSync(packet));
  const returns = entries.filter(({ packet }) => isReturn(packet));
  if (syncs.length < SHORTEST_WINDOW.syncs || returns.length < SHORTEST_WINDOW.returns) return [];
  return WINDOWS.map((size) => [...syncs.slice(-size.syncs), ...returns.slice(-size.returns)])
    .filter((window, index, all) => window.length !== all[index - 1]?.length)
    .map((window) => window.sort((a, b) => byTime(a.packet, b.packet)));
}

function explain(suspicion: Suspicion, window: readonly Entry[], kind: Kind): Explanation | undefined {
  const { entries, noise, path, evidenceWeight } = suspicion;
  const packets = window.map(({ packet }) => packet);
  const first = entries[0] as Entry;
  const unchanged = new Filter(noise, predict(first.before, noise, packets[0] as Packet));
  const size = roughJumpSize(unchanged, packets, kind, path);
  const spanSeconds = Math.max((packets.at(-1) as Packet).atSeconds - unchanged.belief.atSeconds, 1e-3);
  const finalSeconds = size.shiftSeconds + size.slope * spanSeconds;
  const { jitterSeconds } = path.distributions.down.mixture;
  if (Math.abs(finalSeconds) < leastJumpSeconds(noise, jitterSeconds)) return undefined;
  const directions = [...new Set(packets.map(({ direction }) => direction))];
  if (directions.length === 1 && !isNoQueue(suspicion, window, size)) return undefined;

  const doubtSeconds = DOUBT_JITTERS * jitterSeconds;
  const shifted = displaced(unchanged.belief, kind.state, size.shiftSeconds, doubtSeconds ** 2);
  const skewVariance = kind.hasRamp ? (doubtSeconds / spanSeconds) ** 2 : 0;
  const filter = new Filter(noise, displaced(shifted, SKEW, size.slope, skewVariance));
  const outcomes = window.map((entry) => outcomeOf(filter, entry, path));
  // It must fit each direction in its own right: a jump that fits the Syncs alone is a queue.
  const fitsDirection = (one: Direction): boolean =>
    fits(
      outcomes.filter(({ direction }) => direction === one),
      kind,
    );
  if (!directions.every(fitsDirection)) return undefined;
  // A small step may be the start of a ramp that these few packets cannot show yet.
  const slope = size.shiftSeconds / spanSeconds;
  const mayBeRamp = kind === TIME_JUMP && Math.abs(slope) < MOST_CRYSTAL_JUMP;
  const belief = displaced(filter.settled(), SKEW, 0, mayBeRamp ? (slope / 2) ** 2 : 0);
  // No packet arrives before it is sent. Only a latency that was set too high puts the floor below zero.
  const lowestSeconds = Math.min(0, floorDelaySeconds(unchanged.belief, path));
  if (floorDelaySeconds(belief, path) < lowestSeconds - 2 * doubtSeconds) return undefined;
  const gained = outcomes.reduce(
    (sum, outcome) => sum + Math.abs(Math.sign(kind.shown[outcome.direction])) * outcome.gained,
    0,
  );
  return { belief, evidence: evidenceWeight * gained - kind.neededEvidence };
}

function leastJumpSeconds({ skew, downWander, upWander }: ProcessNoise, jitterSeconds: number): number {
  const isSteady = downWander + upWander === 0 && skew < STEADY_CLOCK_WANDER ** 2;
  const jitters = isSteady ? LEAST_STEADY_JITTERS : LEAST_UNSTEADY_JITTERS;
  return Math.max(jitters * jitterSeconds, WANDER_DEVIATIONS * Math.sqrt(downWander + upWander));
}

/** One direction alone shows a jump if it is early, or if it ramps up from its floor as slowly as a crystal does. */
function isNoQueue({ entries, path }: Suspicion, window: readonly Entry[], { slope }: JumpSize): boolean {
  const { direction } = (window[0] as Entry).packet;
  const { floorSeconds, mixture } = path.distributions[direction];
  const waits = entries
    .filter(({ packet }) => packet.direction === direction)
    .map(({ residual }) => residual.missSeconds - floorSeconds);
  if (window.length < LEAST_LONE_PACKETS) return false;
  if ((waits.at(-1) as number) < 0) return true;
  const third = Math.ceil(waits.length / 3);
  const parts = [waits.slice(0, third), waits.slice(third, -third), waits.slice(-third)];
  const [first, middle, last] = parts.map((part) => Math.min(...part)) as [number, number, number];
  const isRamp = first < 0.6 * middle && middle < 0.8 * last && last - middle > mixture.jitterSeconds / 2;
  return isRamp && Math.abs(slope) < MOST_CRYSTAL_JUMP;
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
  const total = (of: (outcome: Outcome) => number): number => outcomes.reduce((sum, outcome) => sum + of(outcome), 0);
  const fastestRank = Math.min(...outcomes.map(({ lowRank }) => lowRank));
  return (
    total(({ lowRank, highRank }) => surprise(Math.min(1, 2 * highRank, 2 * (1 - lowRank))) - MOST_MEAN_SURPRISE) <=
      0 &&
    outcomes.length * surprise(1 - fastestRank) < MOST_LATE_SURPRISE &&
    total(({ gained }) => gained + Math.LN2) > kind.leastEvidenceEach
  );
}
