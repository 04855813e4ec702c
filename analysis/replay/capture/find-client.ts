import { toSeconds } from '../../../servo/units.ts';
import type { CapturedExchange } from './pairing.ts';

/** The capturing host's port, and the port that answers it. */
export interface CapturedPath {
  readonly domainNumber: number;
  readonly client: string;
  readonly server: string;
  readonly roundTripSeconds: number;
}

/** A path with fewer round trips than this is a last resort: they could be outliers, or span a step of the clock. */
const RELIABLE_ROUND_TRIPS = 4;

/**
 * Delay requests are multicast, so a capture holds those of other hosts too. One of those is captured on its arrival,
 * after it left, and so its round trip seems shorter. The capturing host is the one with the longest.
 */
export function findClient(exchanges: readonly CapturedExchange[]): CapturedPath | undefined {
  const paths = [...roundTripsByPath(exchanges).values()].map(({ path, roundTripsSeconds }) => ({
    ...path,
    // The lower quartile is little moved by queues.
    roundTripSeconds: roundTripsSeconds.sort((a, b) => a - b)[roundTripsSeconds.length >> 2] ?? 0,
    isReliable: roundTripsSeconds.length >= RELIABLE_ROUND_TRIPS,
  }));
  return paths.sort(
    (a, b) => Number(b.isReliable) - Number(a.isReliable) || b.roundTripSeconds - a.roundTripSeconds,
  )[0];
}

interface PathRoundTrips {
  readonly path: Omit<CapturedPath, 'roundTripSeconds'>;
  readonly roundTripsSeconds: number[];
}

function roundTripsByPath(exchanges: readonly CapturedExchange[]): Map<string, PathRoundTrips> {
  const syncsByServer = new Map<string, [CapturedExchange | undefined, CapturedExchange]>();
  const byPath = new Map<string, PathRoundTrips>();
  for (const exchange of exchanges) {
    const { domainNumber, server, requester } = exchange;
    const serverKey = `${domainNumber} ${server}`;
    const syncs = syncsByServer.get(serverKey);
    if (requester === undefined) {
      syncsByServer.set(serverKey, [syncs?.[1], exchange]);
      continue;
    }
    const roundTripSeconds = roundTripOf(exchange, ...(syncs ?? []));
    if (roundTripSeconds === undefined) continue;
    const key = `${serverKey} ${requester}`;
    const entry = byPath.get(key) ?? { path: { domainNumber, client: requester, server }, roundTripsSeconds: [] };
    entry.roundTripsSeconds.push(roundTripSeconds);
    byPath.set(key, entry);
  }
  return byPath;
}

function roundTripOf(
  request: CapturedExchange,
  earlier?: CapturedExchange,
  sync?: CapturedExchange,
): number | undefined {
  if (request.direction === 'roundTrip') return toSeconds(request.transitNs);
  if (!earlier || !sync || sync.localNs === earlier.localNs) return undefined;
  // Between a Sync and a request, a clock that runs free drifts by more than the round trip.
  const skew = Number(sync.transitNs - earlier.transitNs) / Number(sync.localNs - earlier.localNs);
  return toSeconds(sync.transitNs + request.transitNs) + skew * toSeconds(request.localNs - sync.localNs);
}
