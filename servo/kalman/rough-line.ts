import { LEAST_NOISE_SECONDS } from './noise/path-noise.ts';
import type { Packet } from './packet.ts';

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

/** The slope of the narrowest band that holds most of the packets: strays on either side do not move it. */
export function roughLine(packets: readonly Packet[], heightOf: (packet: Packet) => number): RoughLine {
  const points = packets.map((packet) => ({ atSeconds: packet.atSeconds, seconds: heightOf(packet) }));
  const held = Math.min(points.length, Math.ceil(points.length / 2) + 2);
  const originSeconds = points[0]?.atSeconds ?? 0;
  let best = { slope: 0, widthSeconds: Number.POSITIVE_INFINITY };
  for (const slope of slopesBetween(points)) {
    const values = points.map(({ atSeconds, seconds }) => seconds - slope * (atSeconds - originSeconds));
    const { widthSeconds } = densest(values, held);
    if (widthSeconds < best.widthSeconds) best = { slope, widthSeconds };
  }
  return { slope: best.slope, scatterSeconds: LEAST_NOISE_SECONDS + best.widthSeconds };
}

/** The lowest of the values, leaving out any that lie far below the rest. */
export function roughFloor(values: readonly number[], scatterSeconds: number): number {
  if (values.length < 3) return Math.min(...values);
  const { lowest, widthSeconds } = densest(values, Math.floor(values.length / 2) + 1);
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

/** The shortest interval that holds `count` of the values. */
function densest(values: readonly number[], count: number): { lowest: number; widthSeconds: number } {
  const sorted = Float64Array.from(values).sort();
  let best = { lowest: 0, widthSeconds: Number.POSITIVE_INFINITY };
  for (let first = 0; first + count <= sorted.length; first++) {
    const lowest = sorted[first] as number;
    const widthSeconds = (sorted[first + count - 1] as number) - lowest;
    if (widthSeconds < best.widthSeconds) best = { lowest, widthSeconds };
  }
  return best;
}
