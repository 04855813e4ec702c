import { median } from '../../servo/median.ts';
import type { Measurement } from '../../servo/servo.ts';

/** The edge of the packets' lower convex hull at a given moment: the highest line there that has no packet below it. */
export interface Envelope {
  /** At that moment. */
  readonly transitSeconds: number;
  /** The packets' median height above the line, which a queue raises. */
  readonly spreadSeconds: number;
}

/** The packets must be in order of time. Undefined unless they lie on both sides of `atSeconds`. */
export function lowerEnvelope(packets: readonly Measurement[], atSeconds: number): Envelope | undefined {
  const hull: Measurement[] = [];
  for (const packet of packets) {
    while (isAboveChord(hull.at(-2), hull.at(-1), packet)) hull.pop();
    hull.push(packet);
  }
  const before = hull.findLast((corner) => corner.atSeconds <= atSeconds);
  const after = hull.find((corner) => corner.atSeconds > atSeconds);
  if (!before || !after) return undefined;
  return {
    transitSeconds: chordAt(before, after, atSeconds),
    spreadSeconds: median(packets.map((packet) => packet.transitSeconds - chordAt(before, after, packet.atSeconds))),
  };
}

function isAboveChord(first: Measurement | undefined, middle: Measurement | undefined, last: Measurement): boolean {
  return !!first && !!middle && middle.transitSeconds >= chordAt(first, last, middle.atSeconds);
}

function chordAt(first: Measurement, last: Measurement, atSeconds: number): number {
  const share = (atSeconds - first.atSeconds) / (last.atSeconds - first.atSeconds);
  return first.transitSeconds + share * (last.transitSeconds - first.transitSeconds);
}
