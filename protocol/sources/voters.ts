import { bestMeasured } from '../../servo/selection/reading.ts';
import type { Ballot } from '../../servo/selection/vote.ts';
import { compareGrandmasters } from '../selection/best-master.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import { configuredGrandmaster } from '../selection/rank.ts';
import { DEFAULT_NODE_SETTINGS } from '../settings.ts';
import { accuracySecondsOf } from '../wire/clock-accuracy.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import type { MeasuredSource } from './measured-source.ts';

/** A clock of another make with default settings may lead only until it is served, so its vote waits this long. */
const UNRANKED_SECONDS = 60;
const OWN_CLOCK = { offsetSeconds: 0, uncertaintySeconds: 0, leastSeconds: 0, mostSeconds: 0, delaySeconds: 0 };

/** A stand-in has no say on the time, and a clock in holdover only repeats another's. */
export function hasVote(master: ForeignMaster): boolean {
  const { provenance, grandmasterDrifts, accuracy, grandmaster, announcedAtSeconds, firstHeardAtSeconds } = master;
  if (grandmasterDrifts || (provenance !== 'configured' && provenance !== 'synchronised')) return false;
  const defaults = configuredGrandmaster(grandmaster.identity, DEFAULT_NODE_SETTINGS);
  const mayBeClient = accuracy === undefined && compareGrandmasters(grandmaster, defaults) === 0;
  return !mayBeClient || announcedAtSeconds - firstHeardAtSeconds > UNRANKED_SECONDS;
}

export function grandmastersOf(sources: readonly MeasuredSource[]): ClockIdentity[] {
  return [...new Set(sources.map(({ master }) => master.grandmaster.identity))];
}

/**
 * One for each grandmaster, however many paths lead to it. The followed source casts its grandmaster's, since it is the
 * one that could mislead the clock. `own` is given if this node keeps its own time.
 */
export function ballotsOf(
  sources: readonly MeasuredSource[],
  followed: MeasuredSource | undefined,
  own: Grandmaster | undefined,
  nowSeconds: number,
): Ballot<ClockIdentity>[] {
  const ballots = grandmastersOf(sources).flatMap((voter) => {
    const paths = sources.filter(({ master }) => master.grandmaster.identity === voter);
    const { reading, master, jumpWatch } =
      paths.find((path) => path === followed && path.reading) ?? bestMeasured(paths) ?? {};
    if (!(reading && master)) return [];
    const jumpSeconds = jumpWatch?.recentSeconds(nowSeconds) ?? 0;
    return { voter, reading, accuracySeconds: accuracySecondsOf(master.grandmaster.clockAccuracy), jumpSeconds };
  });
  if (own === undefined) return ballots;
  const accuracySeconds = accuracySecondsOf(own.clockAccuracy);
  return [...ballots, { voter: own.identity, reading: OWN_CLOCK, accuracySeconds, jumpSeconds: 0 }];
}
