import { median } from '../../servo/median.ts';
import type { Measurement } from '../../servo/servo.ts';
import type { LinkDirection, TracePlayback } from '../../simulator/link/delay-distribution.ts';
import { BREAK, type ReplayItem } from '../replay/trial.ts';
import { type Knot, offsetBetween, smoothOffsets } from './offset-smoother.ts';
import { windowOffsets } from './window-offsets.ts';

/** A trace has one row for each Sync, unless Syncs outnumber the Delay_Reqs by more than this factor. */
const MOST_SYNCS_PER_REQUEST = 1.5;

export interface TimedDelay {
  readonly atSeconds: number;
  readonly seconds: number;
}

export interface OneWayDelays extends Readonly<Record<LinkDirection, readonly TimedDelay[]>> {
  readonly notes: readonly string[];
}

/** Takes the clocks' offset out of each packet, on the assumption that both directions have the same floor. */
export function oneWayDelays(items: readonly ReplayItem[]): OneWayDelays {
  const delays: Record<LinkDirection, TimedDelay[]> = { down: [], up: [] };
  let [skippedCount, earlyCount] = [0, 0];
  for (const packets of stretchesOf(items)) {
    const knots = smoothOffsets(windowOffsets(packets));
    // A skew needs at least two knots.
    if (knots.length < 2) {
      skippedCount += packets.length;
      continue;
    }
    const secondsOf = withoutOffset(packets, knots);
    for (const [index, { direction, atSeconds }] of packets.entries()) {
      const seconds = secondsOf[index] ?? 0;
      if (seconds < 0) earlyCount++;
      delays[direction === 'down' ? 'down' : 'up'].push({ atSeconds, seconds: Math.max(0, seconds) });
    }
  }
  return { ...delays, notes: delays.down.length > 0 ? notesOn(skippedCount, earlyCount) : [] };
}

/** The delay of each packet. They must be in order of time. */
export function withoutOffset(packets: readonly Measurement[], knots: readonly Knot[]): number[] {
  return [...withNeighbours(packets, knots)].map(
    ([{ direction, atSeconds, transitSeconds }, before, after]) =>
      transitSeconds - (direction === 'down' ? 1 : -1) * offsetBetween(before, after, atSeconds),
  );
}

/** One row for each packet of the rarer direction, beside the other direction's nearest. */
export function traceOf({ down, up }: OneWayDelays): TracePlayback {
  const rowPackets = down.length > MOST_SYNCS_PER_REQUEST * up.length ? up : down;
  const nearestIn = (delays: readonly TimedDelay[]): number[] =>
    [...withNeighbours(rowPackets, delays)].map(([{ atSeconds }, before, after]) => {
      const isBeforeNearer = before && (!after || atSeconds - before.atSeconds <= after.atSeconds - atSeconds);
      return (isBeforeNearer ? before : after)?.seconds ?? 0;
    });
  const gaps = rowPackets.slice(1).map(({ atSeconds }, index) => atSeconds - (rowPackets[index]?.atSeconds ?? 0));
  // PTP's intervals are powers of two.
  return { trace: { down: nearestIn(down), up: nearestIn(up) }, rowSeconds: 2 ** Math.round(Math.log2(median(gaps))) };
}

function notesOn(skippedCount: number, earlyCount: number): string[] {
  const counted = [
    [skippedCount, 'packets left out of the delays, as their master was followed too briefly'],
    [earlyCount, 'delays that came out below zero and are given as zero, as happens where a clock jumps'],
  ] as const;
  return counted.filter(([count]) => count > 0).map(([count, what]) => `${what}: ${count}`);
}

/** The one-way packets between breaks, in order of time. */
function stretchesOf(items: readonly ReplayItem[]): Measurement[][] {
  const stretches: Measurement[][] = [[]];
  for (const item of items) {
    if (item === BREAK) stretches.push([]);
    else if (item.direction !== 'roundTrip') stretches.at(-1)?.push(item);
  }
  return stretches.map((packets) => packets.sort((a, b) => a.atSeconds - b.atSeconds));
}

/** Each entry, with the last of the `others` up to its time and the first after it. Both lists are in order of time. */
function* withNeighbours<Entry extends { atSeconds: number }, Other extends { atSeconds: number }>(
  entries: readonly Entry[],
  others: readonly Other[],
): Generator<[Entry, Other | undefined, Other | undefined]> {
  let next = 0;
  for (const entry of entries) {
    while ((others[next]?.atSeconds ?? Number.POSITIVE_INFINITY) <= entry.atSeconds) next++;
    yield [entry, others[next - 1], others[next]];
  }
}
