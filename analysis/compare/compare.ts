import type { HeardSyncs, Timestamp } from '../../formats/timestamps.ts';
import { median } from '../../servo/median.ts';
import { type SecondsPerSecond, toSeconds } from '../../servo/units.ts';
import { broadcastsNeeded, type Difference, FEWEST_BROADCASTS, fitLine } from './line-fit.ts';

/** A client, and what it heard. */
export interface Listener extends HeardSyncs {
  readonly host: string;
  /** The known delay from the master to it. Only the differences between clients matter. */
  readonly pathDelaySeconds: number;
}

export interface Limits {
  /** The standard deviation that is wanted of each offset. */
  readonly precisionSeconds: number;
  /** Clocks that are no further apart than this agree. */
  readonly toleranceSeconds: number;
}

/** The clock of `host` minus that of `against`, at the last broadcast that both heard. */
export interface Pair {
  readonly host: string;
  readonly against: string;
  readonly offsetSeconds: number;
  readonly uncertaintySeconds: number;
  readonly skew: SecondsPerSecond;
  readonly skewUncertainty: SecondsPerSecond;
  readonly jitterSeconds: number;
  readonly broadcasts: number;
  readonly intervalSeconds: number;
  /** Broadcasts still needed to reach the wanted precision; null if the clocks wander too much for that. */
  readonly moreBroadcasts: number | null;
  /** The offset is within the tolerance, give or take three standard deviations. */
  readonly agree: boolean;
}

export interface Comparison {
  readonly pairs: readonly Pair[];
  /** The hosts that disagree with most others, if those agree among themselves, and by how much. */
  readonly outliers: readonly { readonly host: string; readonly offsetSeconds: number }[];
}

/** The timestamps allow no comparison; the message says why. */
export class Incomparable extends Error {}

/** Transparent clocks make `sentNs` differ a little between listeners. A reused sequence number makes it differ a lot. */
const SAME_SYNC_SECONDS = 0.1;

/**
 * Reference-broadcast synchronisation: compares clocks by when each received the same Syncs. The master's own delay and
 * jitter are common to all and cancel, and no client's estimate of its path is used.
 */
export function compareListeners(listeners: readonly Listener[], limits: Limits): Comparison {
  const pairs = listeners.flatMap((against, index) =>
    listeners.slice(index + 1).map((listener) => comparePair(listener, against, limits)),
  );
  const hosts = listeners.map(({ host }) => host);
  return { pairs, outliers: findOutliers(hosts, pairs) };
}

function comparePair(listener: Listener, against: Listener, limits: Limits): Pair {
  const fit = fitLine(commonBroadcasts(listener, against));
  const offsetSeconds = fit.offsetSeconds - (listener.pathDelaySeconds - against.pathDelaySeconds);
  const uncertaintySeconds = Math.sqrt(fit.covariance.offset);
  return {
    host: listener.host,
    against: against.host,
    offsetSeconds,
    uncertaintySeconds,
    skew: fit.skew,
    skewUncertainty: Math.sqrt(fit.covariance.skew),
    jitterSeconds: fit.jitterSeconds,
    broadcasts: fit.broadcasts,
    intervalSeconds: fit.intervalSeconds,
    moreBroadcasts: broadcastsNeeded(fit, limits.precisionSeconds) ?? null,
    agree: Math.abs(offsetSeconds) <= limits.toleranceSeconds + 3 * uncertaintySeconds,
  };
}

function commonBroadcasts(listener: Listener, against: Listener): Difference[] {
  requireSameMaster(listener, against);
  const others = new Map(against.stamps.map((timestamp) => [timestamp.sequenceId, timestamp]));
  const differences: Difference[] = [];
  let last: Timestamp | undefined;
  for (const timestamp of listener.stamps) {
    const other = others.get(timestamp.sequenceId);
    if (!other || Math.abs(toSeconds(timestamp.sentNs - other.sentNs)) > SAME_SYNC_SECONDS) continue;
    // The master's clock went back, so what came before is on another time axis.
    if (last && timestamp.sentNs <= last.sentNs) differences.length = 0;
    const atSeconds = (differences.at(-1)?.atSeconds ?? 0) + toSeconds(timestamp.sentNs - (last ?? timestamp).sentNs);
    differences.push({ atSeconds, seconds: toSeconds(timestamp.transitNs - other.transitNs) });
    last = timestamp;
  }
  if (differences.length >= FEWEST_BROADCASTS) return differences;
  throw new Incomparable(
    `${against.host} and ${listener.host} have ${differences.length} Syncs in common, and a fit needs ` +
      `${FEWEST_BROADCASTS}. Try again in a little while.`,
  );
}

function requireSameMaster(listener: Listener, against: Listener): void {
  const withoutSyncs = [against, listener].find(({ source }) => source === undefined);
  if (withoutSyncs)
    throw new Incomparable(`${withoutSyncs.host} hears no multicast Sync: it has no master, or is served by unicast.`);
  if (listener.clockIdentity === against.clockIdentity) {
    throw new Incomparable(`${against.host} and ${listener.host} are the same clock, ${listener.clockIdentity}.`);
  }
  if (listener.source !== against.source) {
    throw new Incomparable(
      `${against.host} follows ${against.source} and ${listener.host} follows ${listener.source}, so no Sync reaches both.`,
    );
  }
}

function findOutliers(hosts: readonly string[], pairs: readonly Pair[]): Comparison['outliers'] {
  const pairsOf = (host: string): Pair[] => pairs.filter((pair) => pair.host === host || pair.against === host);
  const majority = hosts.filter((host) => 1 + pairsOf(host).filter(({ agree }) => agree).length > hosts.length / 2);
  if (majority.length <= hosts.length / 2) return [];
  return hosts
    .filter((host) => !majority.includes(host))
    .map((host) => {
      const withMajority = pairsOf(host).filter(
        (pair) => majority.includes(pair.host) || majority.includes(pair.against),
      );
      const offsets = withMajority.map((pair) => (pair.host === host ? pair.offsetSeconds : -pair.offsetSeconds));
      return { host, offsetSeconds: median(offsets) };
    });
}
