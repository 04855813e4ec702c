import type { Packet } from '../../packet.ts';
import { LEAST_NOISE_SECONDS, shortestInterval } from '../statistics.ts';

interface Point {
  readonly atSeconds: number;
  readonly seconds: number;
}

export interface RoughLine {
  readonly slope: number;
  /** About one standard deviation of the points that lie near the line. */
  readonly scatterSeconds: number;
}

/** A value within this many widths of the densest ones belongs with them. */
const NEAR_WIDTHS = 3;

/** The slope of the narrowest band that holds most of the packets: outliers on either side do not move it. */
export function roughLine(packets: readonly Packet[], heightOf: (packet: Packet) => number): RoughLine {
  const points = packets.map((packet) => ({ atSeconds: packet.atSeconds, seconds: heightOf(packet) }));
  const held = Math.min(points.length, Math.ceil(points.length / 2) + 2);
  const originSeconds = points[0]?.atSeconds ?? 0;
  let best = { slope: 0, widthSeconds: Number.POSITIVE_INFINITY };
  for (const slope of slopesBetween(points)) {
    const values = points.map(({ atSeconds, seconds }) => seconds - slope * (atSeconds - originSeconds));
    const { widthSeconds } = shortestInterval(values, held);
    if (widthSeconds < best.widthSeconds) best = { slope, widthSeconds };
  }
  return { slope: best.slope, scatterSeconds: LEAST_NOISE_SECONDS + best.widthSeconds };
}

/**
 * How far a packet lies from the line through its two neighbours: the upper quartile, which a few alike cannot
 * shrink.
 */
export function localScatterSeconds(packets: readonly Packet[]): number {
  const gaps = packets.slice(2).map((after, index) => {
    const [before, middle] = [packets[index], packets[index + 1]] as [Packet, Packet];
    const share = (middle.atSeconds - before.atSeconds) / (after.atSeconds - before.atSeconds) || 0;
    return Math.abs(
      before.transitSeconds + share * (after.transitSeconds - before.transitSeconds) - middle.transitSeconds,
    );
  });
  return LEAST_NOISE_SECONDS + (gaps.sort((a, b) => a - b)[Math.floor(0.75 * gaps.length)] ?? 0);
}

/** The lowest of the values, leaving out any that lie far below the rest. */
export function roughFloor(values: readonly number[], scatterSeconds: number): number {
  if (values.length < 3) return Math.min(...values);
  const { lowest, widthSeconds } = shortestInterval(values, Math.floor(values.length / 2) + 1);
  const limit = lowest - NEAR_WIDTHS * Math.max(widthSeconds, scatterSeconds);
  return Math.min(...values.filter((value) => value >= limit));
}

function slopesBetween(points: readonly Point[]): number[] {
  const slopes = points.flatMap((from) =>
    points
      .filter((to) => to.atSeconds > from.atSeconds)
      .map((to) => (to.seconds - from.seconds) / (to.atSeconds - from.atSeconds)),
  );
  return [0, ...slopes];
}
