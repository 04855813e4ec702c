import { InputFault, Remarks, splitLines } from '../../text/input.ts';
import { readCapture } from './capture/read-capture.ts';
import { Comparison, type ComparisonResult } from './comparison.ts';
import { withQueueWaits } from './queue-waits.ts';
import { readCsv } from './read-csv.ts';
import { readRecording } from './read-recording.ts';
import { Timeline } from './timeline.ts';
import { BREAK, type ReplayItem, WARM_UP_SYNCS } from './trial.ts';

const FEWEST_SCORED_SYNCS = 4;
const RELIABLE_SYNCS = 50;
const SHORTEST_PERIOD_SECONDS = 1e-3;

export interface Replay {
  readonly syncCount: number;
  readonly delayCount: number;
  /** Syncs whose wait in a queue was left out of the score. */
  readonly queuedCount: number;
  readonly durationSeconds: number;
  readonly timeline: Timeline;
  readonly comparisons: readonly ComparisonResult[];
  readonly notes: readonly string[];
}

type ItemListener = (item: ReplayItem) => void;

/** Streams a recording or a CSV through the estimators, thinned by 1, 2, 4 and so on up to `maxDecimation`. */
export function replay(text: AsyncIterable<string>, maxDecimation: number, onItem?: ItemListener): Promise<Replay> {
  return compare((remarks, timeline) => readItems(splitLines(text), remarks, timeline), maxDecimation, onItem);
}

/** The same for a pcap or pcapng file. */
export function replayCapture(
  bytes: AsyncIterable<Buffer>,
  maxDecimation: number,
  onItem?: ItemListener,
): Promise<Replay> {
  return compare((remarks, timeline) => readCapture(bytes, remarks, timeline), maxDecimation, onItem);
}

async function compare(
  read: (remarks: Remarks, timeline: Timeline) => AsyncIterable<ReplayItem>,
  maxDecimation: number,
  onItem: ItemListener | undefined,
): Promise<Replay> {
  const remarks = new Remarks();
  const timeline = new Timeline();
  const powers = Array.from({ length: Math.ceil(Math.log2(maxDecimation)) }, (_, power) => 2 ** power);
  const byDecimation = [...powers, maxDecimation].map((decimation) => new Comparison(decimation));
  const totals = { syncCount: 0, delayCount: 0, queuedCount: 0, durationSeconds: 0 };
  for await (const item of withQueueWaits(read(remarks, timeline))) {
    onItem?.(item);
    for (const comparison of byDecimation) comparison.take(item);
    if (item === BREAK) continue;
    totals[item.direction === 'down' ? 'syncCount' : 'delayCount']++;
    if (item.queuedSeconds !== undefined) totals.queuedCount++;
    totals.durationSeconds = Math.max(totals.durationSeconds, item.atSeconds);
  }

  const results = byDecimation.map((comparison) => comparison.finish());
  const comparisons = results.filter(isScored);
  const notes = remarks.notes();
  const fault = findFault(totals, comparisons);
  if (fault) throw new InputFault([fault, ...notes].join('; '));
  const tooThin = results.find((result) => !isScored(result));
  if (tooThin) notes.push(`there are too few Syncs to thin them by ${tooThin.decimation} or more`);
  const rough = comparisons.find(({ estimators }) =>
    estimators.some(({ scoredSyncs }) => scoredSyncs < RELIABLE_SYNCS),
  );
  if (rough)
    notes.push(
      `from decimation ${rough.decimation} on, fewer than ${RELIABLE_SYNCS} Syncs are scored, so chance may decide`,
    );
  return { ...totals, timeline, comparisons, notes };
}

function isScored({ estimators }: ComparisonResult): boolean {
  return estimators.every(({ scoredSyncs }) => scoredSyncs >= FEWEST_SCORED_SYNCS);
}

function findFault(
  { syncCount, delayCount, durationSeconds }: Omit<Replay, 'timeline' | 'comparisons' | 'notes'>,
  comparisons: readonly ComparisonResult[],
): string | undefined {
  if (syncCount > 1 && durationSeconds / syncCount < SHORTEST_PERIOD_SECONDS) {
    return 'its Syncs are under a millisecond apart; if the timestamps are not nanoseconds, name the unit, as in "t1 (us)"';
  }
  if (syncCount > 0 && delayCount === 0)
    return 'it holds no delay measurement (t3 and t4), which the Kalman servo needs';
  if (comparisons.length > 0) return undefined;
  return `it holds ${syncCount} Syncs, and a comparison needs ${2 * (WARM_UP_SYNCS + FEWEST_SCORED_SYNCS) + 1} in a row from one master`;
}

async function* readItems(
  lines: AsyncGenerator<string>,
  remarks: Remarks,
  timeline: Timeline,
): AsyncGenerator<ReplayItem> {
  let blankCount = 0;
  let first = await lines.next();
  for (; !first.done && first.value.trim() === ''; first = await lines.next()) blankCount++;
  if (first.done) throw new InputFault('it is empty');
  const firstLine = first.value;
  const all = (async function* (): AsyncGenerator<string> {
    // The blank lines are passed on, so that line numbers stay right.
    while (blankCount-- > 0) yield '';
    yield firstLine;
    yield* lines;
  })();
  yield* firstLine.trimStart().startsWith('{')
    ? readRecording(all, remarks, timeline)
    : readCsv(all, remarks, timeline);
}
