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
  /** The same for the witnesses, if there are enough of them. */
  readonly witnessScatterSeconds?: number | undefined;
}

/** A value within this many widths of the densest ones belongs with them. */
const NEAR_WIDTHS = 3;

/** Fewer packets always lie in a narrow band of some slope. */
const LEAST_WITNESSES = 6;
/** This bounds the work, which grows with the cube of the packets whose slopes are tried. */
const MOST_SLOPE_POINTS = 10;
/** Slopes beyond a crystal's usual skew are the less likely the steeper they are. */
const USUAL_SKEW = 100e-6;

/**
 * The slope of the narrowest band that holds most of the packets: outliers on either side do not move it. The band of
 * the `witnesses`, packets of the other direction, counts as much.
 */
export function roughLine(
  packets: readonly Packet[],
  heightOf: (packet: Packet) => number,
  witnesses: readonly Packet[] = [],
): RoughLine {
  const originSeconds = packets[0]?.atSeconds ?? 0;
  const groups = (witnesses.length < LEAST_WITNESSES ? [packets] : [packets, witnesses]).map((group) =>
    group.map((packet) => ({ atSeconds: packet.atSeconds - originSeconds, seconds: heightOf(packet) })),
  );
  let best: RoughLine & { cost: number } = { slope: 0, scatterSeconds: 0, cost: Number.POSITIVE_INFINITY };
  for (const slope of [0, ...groups.flatMap(slopesBetween)]) {
    const widths = groups.map((points) => {
      const values = points.map(({ atSeconds, seconds }) => seconds - slope * atSeconds);
      return (
        LEAST_NOISE_SECONDS +
        shortestInterval(values, Math.min(points.length, Math.ceil(points.length / 2) + 2)).widthSeconds
      );
    });
    const cost = widths.reduce(
      (product, width) => product * width,
      groups.length > 1 ? USUAL_SKEW + Math.abs(slope) : 1,
    );
    if (cost < best.cost) best = { slope, scatterSeconds: widths[0] as number, witnessScatterSeconds: widths[1], cost };
  }
  return best;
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

function slopesBetween(all: readonly Point[]): number[] {
  const points = all.filter((_, index) => index % Math.ceil(all.length / MOST_SLOPE_POINTS) === 0);
  return points.flatMap((from) =>
    points
      .filter((to) => to.atSeconds > from.atSeconds)
      .map((to) => (to.seconds - from.seconds) / (to.atSeconds - from.atSeconds)),
  );
}
