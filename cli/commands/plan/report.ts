import { FALSE_ALARM_CHANCE, HIT_CHANCE } from '../../../analysis/plan/detection.ts';
import {
  LOG_INTERVALS,
  LONGEST_HOLDOVER_SECONDS,
  MOST_HOPS,
  type Plan,
  type SyncRate,
} from '../../../analysis/plan/plan.ts';
import { formatAge, formatCount, formatSeconds, formatTable } from '../../../text/format.ts';

export function planLines(source: string, syncIntervalSeconds: number, plan: Plan): string[] {
  const { hops, targetSeconds, hopsWithinTarget, guard, detection } = plan;
  const answers = [
    ['Inside the target', `${hopsWithinTarget === MOST_HOPS ? 'all ' : ''}${formatCount(hopsWithinTarget, 'hop')}`],
    ['Slowest Sync', describeSlowest(plan)],
    ['Worst-case rule', describeWorstCase(plan)],
    ['Holdover', describeHoldover(plan)],
    [
      'Guard time',
      `${formatSeconds(guard.seconds)} after a sleep of ${formatSeconds(guard.sleepSeconds)} ` +
        `(by the worst-case rule, ${formatSeconds(guard.worstCaseSeconds)})`,
    ],
  ];
  if (detection) {
    answers.push([
      'Detection',
      `${detection.probability.toFixed(3)} for an event of ${formatSeconds(detection.eventSeconds)} ` +
        `(${HIT_CHANCE} with perfect time, ${FALSE_ALARM_CHANCE} by chance)`,
    ]);
  }
  return [
    `${source}: a Sync every ${formatSeconds(syncIntervalSeconds)}, and a target of ${formatSeconds(targetSeconds)} RMS at hop ${hops.length}.`,
    '',
    ...formatTable([
      ['hop', 'RMS error'],
      ...hops.map(({ rmsSeconds }, index) => [String(index + 1), formatSeconds(rmsSeconds)]),
    ]),
    '',
    ...formatTable(answers),
  ];
}

function describeRate({ intervalSeconds, bitsPerSecond }: SyncRate): string {
  const [scale, unit] = bitsPerSecond >= 1e6 ? [1e6, 'Mbit/s'] : bitsPerSecond >= 1e3 ? [1e3, 'kbit/s'] : [1, 'bit/s'];
  return `every ${formatSeconds(intervalSeconds)}, ${Number((bitsPerSecond / scale).toPrecision(3))} ${unit}`;
}

function describeSlowest({ slowestSync }: Plan): string {
  if (!slowestSync) return `none: even ${2 ** -LOG_INTERVALS.fastest} Syncs a second miss the target`;
  const { logSyncInterval, rmsSeconds } = slowestSync;
  return `${describeRate(slowestSync)} (logSyncInterval ${logSyncInterval} and delay requests in step, for ${formatSeconds(rmsSeconds)})`;
}

function describeWorstCase({ worstCaseSync }: Plan): string {
  if (!worstCaseSync) return 'does not apply: the oscillator has no drift';
  return `${describeRate(worstCaseSync)} (the target ÷ ${Number((worstCaseSync.drift * 1e6).toPrecision(3))} ppm of drift)`;
}

function describeHoldover({ holdoverSeconds, hopsWithinTarget, hops }: Plan): string {
  if (hopsWithinTarget < hops.length) return 'none: the target is missed even while locked';
  if (holdoverSeconds >= LONGEST_HOLDOVER_SECONDS) return 'over a year inside the target';
  return `${formatAge(holdoverSeconds)} inside the target`;
}
