import { median } from '../baselines/median.ts';
import { type Belief, DELAY, displaced, OFFSET, type ProcessNoise, predict, SKEW } from './filter/dynamics.ts';
import { Filter } from './filter/filter.ts';
import { shiftToFloors } from './first-guess.ts';
import type { Entry } from './history.ts';
import type { PathLaws } from './noise/path-noise.ts';
import { byTime, DIRECTIONS, isReturn, isSync, OFFSET_SIGN, type Packet, perDirection } from './packet.ts';
import { roughLine } from './rough-line.ts';
import { surprise } from './watch.ts';

/** What speaks against a passing queue. */
export interface Change {
  /** Packets have been late for longer than any congestion lasts. */
  readonly isLasting: boolean;
  /** Since when they have been so, or else early. Undefined if they are neither. */
  readonly changedSinceSeconds: number | undefined;
}

export interface Suspicion extends Change {
  /** From the start of the suspicious run. */
  readonly entries: readonly Entry[];
  readonly noise: ProcessNoise;
  readonly laws: PathLaws;
  /** How far evidence is taken at face value. */
  readonly credence: number;
}

interface Explanation {
  readonly belief: Belief;
  /** Log-likelihood gained over believing that nothing jumped, less what this kind of jump must show. */
  readonly evidence: number;
}

/** The states that a kind of jump moves, and the log-evidence that it needs. */
interface Kind {
  readonly states: readonly number[];
  readonly needed: number;
}

const ROUTE_CHANGE: Kind = { states: [DELAY], needed: 10 };
const TIME_JUMP: Kind = { states: [OFFSET], needed: 12 };
const FREQUENCY_JUMP: Kind = { states: [OFFSET, SKEW], needed: 14 };
const KINDS = [ROUTE_CHANGE, TIME_JUMP, FREQUENCY_JUMP];
const ONE_SIDED_CHANGE: Kind = { states: [OFFSET, DELAY], needed: 16 };

/** How many of the latest packets are tried: few show a large jump soon, and many show a small one. */
const SHORTEST_WINDOW = { syncs: 5, returns: 2 };
const WINDOWS = [SHORTEST_WINDOW, { syncs: 12, returns: 6 }, { syncs: 40, returns: 40 }];
const LEAST_FALL_SHARE = 0.25;
const LINE_SYNCS = 12;
const DOUBT_JITTERS = 5;
const MOST_MEAN_SURPRISE = 2.2;
const MOST_EVIDENCE_LOST = 3;

/** Tries each kind of jump on the latest packets, and returns the belief after the best one that they bear out. */
export function explainJump(suspicion: Suspicion): Belief | undefined {
  let best: Explanation | undefined;
  for (const window of windowsOf(suspicion.entries)) {
    for (const kind of mayBeOneSided(suspicion, window) ? [...KINDS, ONE_SIDED_CHANGE] : KINDS) {
      const explanation = explain(suspicion, window, kind);
      if (explanation.evidence > (best?.evidence ?? 0)) best = explanation;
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

/** Until both directions have been heard since the change, a jump of time looks like a change in one of them. */
function mayBeOneSided({ isLasting, changedSinceSeconds }: Change, window: readonly Entry[]): boolean {
  if (changedSinceSeconds === undefined || (window[0] as Entry).packet.atSeconds < changedSinceSeconds) return false;
  return isLasting || hasFloorFallen(window);
}

/** One floor rising alone is just what a full queue looks like. */
function hasFloorFallen(window: readonly Entry[]): boolean {
  const levels = [isSync, isReturn].map((isOfKind) =>
    median(window.filter(({ packet }) => isOfKind(packet)).map(({ missSeconds }) => missSeconds)),
  );
  return -Math.min(...levels) > LEAST_FALL_SHARE * Math.max(...levels);
}

function explain({ entries, noise, laws, credence }: Suspicion, window: readonly Entry[], kind: Kind): Explanation {
  const packets = window.map(({ packet }) => packet);
  const unchanged = new Filter(noise, predict((entries[0] as Entry).before, noise, packets[0] as Packet));
  const filter = new Filter(noise, jumped(unchanged, packets, kind, laws.down.jitterSeconds));
  const gained = perDirection(() => 0);
  const excessSurprise = perDirection(() => 0);
  for (const { packet, density } of window) {
    const law = laws[packet.direction];
    const verdict = filter.observe(packet, law);
    const chance = law.chanceOfLater(verdict);
    gained[packet.direction] += Math.log(verdict.density / density);
    excessSurprise[packet.direction] += surprise(2 * Math.min(chance, 1 - chance)) - MOST_MEAN_SURPRISE;
  }
  // It must fit each direction in its own right: a jump that fits the Syncs alone is a queue.
  const fits = DIRECTIONS.every(
    (direction) => excessSurprise[direction] <= 0 && gained[direction] > -MOST_EVIDENCE_LOST,
  );
  const belief = filter.settled();
  // No packet arrives before it is sent. Only a latency that was set too high puts the floor below zero.
  const leastDelaySeconds = Math.min(0, unchanged.belief.state.get(0, DELAY)) - DOUBT_JITTERS * laws.down.jitterSeconds;
  const isPossible = belief.state.get(0, DELAY) > leastDelaySeconds;
  const evidence = credence * (gained.down + gained.up + gained.roundTrip) - kind.needed;
  return { belief, evidence: fits && isPossible ? evidence : Number.NEGATIVE_INFINITY };
}

/** The belief with this kind's states moved to roughly where the packets put them, and left in doubt. */
function jumped(unchanged: Filter, packets: readonly Packet[], { states }: Kind, jitterSeconds: number): Belief {
  const sinceSeconds = (packet: Packet): number => packet.atSeconds - unchanged.belief.atSeconds;
  const miss = (packet: Packet): number => unchanged.residual(packet).missSeconds;
  const slope = states.includes(SKEW) ? roughLine(packets.filter(isSync).slice(-LINE_SYNCS), miss).slope : 0;
  const level = (packet: Packet): number => miss(packet) - OFFSET_SIGN[packet.direction] * slope * sinceSeconds(packet);
  const { offsetSeconds, delaySeconds } = shiftToFloors(packets, level, jitterSeconds);
  const variance = (DOUBT_JITTERS * jitterSeconds) ** 2;
  const spanSeconds = Math.max(...packets.map(sinceSeconds), 1e-3);
  let { belief } = unchanged;
  if (states.includes(OFFSET)) belief = displaced(belief, OFFSET, offsetSeconds, variance);
  if (states.includes(SKEW)) belief = displaced(belief, SKEW, slope, variance / spanSeconds ** 2);
  if (states.includes(DELAY)) belief = displaced(belief, DELAY, delaySeconds, variance);
  return belief;
}
