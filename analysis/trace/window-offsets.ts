import { median } from '../../servo/median.ts';
import type { Measurement } from '../../servo/servo.ts';
import { type Envelope, lowerEnvelope } from './lower-envelope.ts';
import type { OffsetObservation } from './offset-smoother.ts';

/**
 * Packets of the rarer direction in a window: enough that a few reach the floor, and too few for the skew to change
 * much.
 */
export const WINDOW_PACKETS = 24;
/** The share of windows whose round trip is taken to lie at the floor. */
const FLOOR_QUANTILE = 0.05;
const FINEST_SECONDS = 1e-9;

interface Window {
  readonly atSeconds: number;
  readonly down: Envelope;
  readonly up: Envelope;
}

/**
 * One offset for each window of packets, which must be in order of time. The excess of a window's fastest round trip
 * over the floor is queueing. It is attributed mostly to the direction with the larger spread, so a one-sided queue
 * does not bias the offset. Where both directions are queued, the offset's variance grows instead.
 */
export function windowOffsets(packets: readonly Measurement[]): OffsetObservation[] {
  const windows = windowsOf(packets);
  const roundTrips = windows.map(({ down, up }) => down.transitSeconds + up.transitSeconds).sort((a, b) => a - b);

  const floorSeconds = roundTrips[Math.floor(FLOOR_QUANTILE * roundTrips.length)] ?? 0;
  const quietSpreadSeconds = median(windows.map(({ down, up }) => Math.min(down.spreadSeconds, up.spreadSeconds)));
  const noiseSeconds = Math.max(quietSpreadSeconds / Math.sqrt(WINDOW_PACKETS), FINEST_SECONDS);
  // Two quiet directions differ in spread only by chance.
  const spreadOf = ({ spreadSeconds }: Envelope): number =>
    Math.max(spreadSeconds, 2 * quietSpreadSeconds, FINEST_SECONDS);
  return windows.map(({ atSeconds, down, up }) => {
    const queuedSeconds = down.transitSeconds + up.transitSeconds - floorSeconds;
    const downShare = 1 / (1 + (spreadOf(up) / spreadOf(down)) ** 2);
    return {
      atSeconds,
      offsetSeconds: down.transitSeconds - floorSeconds / 2 - downShare * queuedSeconds,
      variance: noiseSeconds ** 2 + (2 * downShare * (1 - downShare) * queuedSeconds) ** 2,
    };
  });
}

/**
 * The same from Syncs alone, as under peer delay, so each offset includes the path's floor. A queue shows only in a
 * window's spread, which therefore sets its variance.
 */
export function syncOffsets(syncs: readonly Measurement[]): OffsetObservation[] {
  const observations: OffsetObservation[] = [];
  for (let end = WINDOW_PACKETS; end <= syncs.length; end += WINDOW_PACKETS) {
    const window = syncs.slice(end - WINDOW_PACKETS, end);
    const atSeconds = median(window.map((sync) => sync.atSeconds));
    const envelope = lowerEnvelope(window, atSeconds);
    if (!envelope) continue;
    observations.push({
      atSeconds,
      offsetSeconds: envelope.transitSeconds,
      variance: Math.max(envelope.spreadSeconds, FINEST_SECONDS) ** 2,
    });
  }
  return observations;
}

function windowsOf(packets: readonly Measurement[]): Window[] {
  const windows: Window[] = [];
  let [downs, ups]: [Measurement[], Measurement[]] = [[], []];
  for (const packet of packets) {
    (packet.direction === 'down' ? downs : ups).push(packet);
    if (Math.min(downs.length, ups.length) < WINDOW_PACKETS) continue;
    const atSeconds = median((downs.length < ups.length ? downs : ups).map((each) => each.atSeconds));
    const [down, up] = [lowerEnvelope(downs, atSeconds), lowerEnvelope(ups, atSeconds)];
    if (down && up) windows.push({ atSeconds, down, up });
    [downs, ups] = [[], []];
  }
  return windows;
}
