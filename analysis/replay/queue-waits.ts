import type { Measurement } from '../../servo/servo.ts';
import { smoothOffsets } from '../trace/offset-smoother.ts';
import { withoutOffset } from '../trace/one-way-delays.ts';
import { syncOffsets, windowOffsets } from '../trace/window-offsets.ts';
import { BREAK, type ReplayItem } from './trial.ts';

/** Packets are judged this many at a time, which bounds the memory. */
const BLOCK_PACKETS = 200_000;
/** With fewer Delay_Reqs than one to this many Syncs, their windows are too long to follow the oscillator. */
const MOST_SYNCS_PER_REQUEST = 8;
/** A Sync was queued if it is this many times as far above the floor as the median of the others. */
const QUEUED_FACTOR = 12;
const FLOOR_QUANTILE = 0.01;
/** The search for the median starts here, so it finds the quiet Syncs even if only a tenth are. */
const QUIET_QUANTILE = 0.05;

/**
 * Gives each Sync that sat in a queue its `queuedSeconds`. An estimator that predicts that wait has followed the queue
 * and lost the time, so the wait must not count in its favour.
 */
export async function* withQueueWaits(items: AsyncIterable<ReplayItem>): AsyncGenerator<ReplayItem> {
  const packets: Measurement[] = [];
  for await (const item of items) {
    if (item === BREAK) yield* [...marked(packets.splice(0)), item];
    // Half stays, so that the last block is never short.
    else if (packets.push(item) === 2 * BLOCK_PACKETS) yield* marked(packets.splice(0, BLOCK_PACKETS));
  }
  yield* marked(packets);
}

function marked(packets: Measurement[]): ReplayItem[] {
  const oneWay = packets.filter(({ direction }) => direction !== 'roundTrip').sort((a, b) => a.atSeconds - b.atSeconds);
  const syncs = oneWay.filter(({ direction }) => direction === 'down');
  const hasRequests = MOST_SYNCS_PER_REQUEST * (oneWay.length - syncs.length) >= syncs.length;
  const knots = smoothOffsets(hasRequests ? windowOffsets(oneWay) : syncOffsets(syncs));
  if (knots.length < 2) return packets;

  const delays = withoutOffset(syncs, knots);
  const { usualSeconds, longestSeconds } = quietDelays(delays);
  const waits = new Map<Measurement | undefined, number>();
  for (const [index, seconds] of delays.entries())
    if (seconds > longestSeconds) waits.set(syncs[index], seconds - usualSeconds);
  return packets.map((packet) => (waits.has(packet) ? { ...packet, queuedSeconds: waits.get(packet) } : packet));
}

function quietDelays(delays: readonly number[]): { usualSeconds: number; longestSeconds: number } {
  const sorted = Float64Array.from(delays).sort();
  const at = (index: number): number => sorted[Math.floor(index)] ?? 0;
  const floorSeconds = at(FLOOR_QUANTILE * sorted.length);
  for (let count = Math.ceil(2 * QUIET_QUANTILE * sorted.length); ; ) {
    const usualSeconds = at(count / 2);
    const longestSeconds = floorSeconds + QUEUED_FACTOR * (usualSeconds - floorSeconds);
    const quietCount = sorted.findLastIndex((seconds) => seconds <= longestSeconds) + 1;
    if (quietCount <= count) return { usualSeconds, longestSeconds };
    count = quietCount;
  }
}
