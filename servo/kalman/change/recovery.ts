import { isReturn, isSync, type Packet } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import { LEAST_RESIDUALS } from '../delay/path-model.ts';
import { ResidualLog } from '../delay/residual-log.ts';
import { OFFSET, withExact } from '../filter/belief.ts';
import { predict } from '../filter/dynamics.ts';
import type { Tracker } from '../tracker.ts';
import { explainJump } from './jump.ts';
import { PathMonitor } from './path-monitor.ts';

/**
 * - `jumped`: the filters have followed a jump of time, frequency or route
 * - `relearn`: the path has other delays, which must be fitted now
 * - `startAgainFrom`: the clock's track is lost
 */
export type Outcome = 'steady' | 'jumped' | 'relearn' | { readonly startAgainFrom: readonly Packet[] };

/** How many Syncs a jump gets to show itself before the model is given up. */
const GRACE_SYNCS = 16;
const LEAST_PACKETS_TO_START_AGAIN = 24;
/** The jump test is costly, so it runs ever less often while a suspicion lasts. */
const MOST_PACKETS_BETWEEN_TRIALS = 12;
const MOST_SECONDS_BETWEEN_TRIALS = 4;
/** A direction was congested before a change if its congestion is longer by this many packets. */
const EARLIER_PACKETS = 8;
/** Enough packets of each direction to show where the slower path's floor is. */
const SLOWER_PATH_PACKETS = 32;

/** Decides what to do about packets that have stopped fitting, and does it. */
export class Recovery {
  private packetsUntilTrial = 0;
  private trialDueSeconds = Number.NEGATIVE_INFINITY;

  /** `packet` is the latest that the tracker has observed. */
  check(tracker: Tracker, packet: Packet): Outcome {
    const { monitor } = tracker;
    if (monitor.isUnchecked) return 'steady';
    const { clearedSinceSeconds } = monitor.detectors[packet.direction];
    const hasCleared = clearedSinceSeconds !== undefined && !monitor.suggestsClock;
    if (hasCleared && forgetDelays(tracker, [packet.direction], clearedSinceSeconds)) return 'relearn';
    if (!monitor.isSuspicious || !this.isTrialDue(tracker, packet.atSeconds)) return 'steady';
    const sinceSeconds = monitor.changedSinceSeconds;
    if (followJump(tracker, sinceSeconds)) return 'jumped';
    if (monitor.isCoasting) return acceptSlowerPath(tracker, sinceSeconds, packet) ? 'relearn' : 'steady';
    const early = monitor.directions.filter((direction) => tracker.earlinessSeconds(direction) > 0);
    if (monitor.earlySyncs <= GRACE_SYNCS || early.length === 0) return 'steady';
    if (monitor.suggestsClock && !congestedBefore(tracker, sinceSeconds)) return startAgain(tracker, sinceSeconds);
    return forgetDelays(tracker, early, sinceSeconds) ? 'relearn' : 'steady';
  }

  private isTrialDue({ monitor }: Tracker, atSeconds: number): boolean {
    if (--this.packetsUntilTrial > 0 || (atSeconds < this.trialDueSeconds && !monitor.isEarly)) return false;
    this.packetsUntilTrial = Math.min(monitor.suspiciousSyncs / 4, MOST_PACKETS_BETWEEN_TRIALS);
    this.trialDueSeconds =
      atSeconds + Math.min((atSeconds - monitor.changedSinceSeconds) / 4, MOST_SECONDS_BETWEEN_TRIALS);
    return true;
  }
}

function followJump(tracker: Tracker, sinceSeconds: number): boolean {
  const { bank, monitor, recent, path, logs } = tracker;
  const belief = explainJump({
    entries: recent.since(sinceSeconds),
    noise: bank.leader.noise,
    path,
    evidenceWeight: bank.history.evidenceWeight,
    congested: congestedBefore(tracker, sinceSeconds),
  });
  if (!belief) return false;
  bank.revise(() => belief);
  for (const one of monitor.directions) logs[one].dropSince(monitor.detectors[one].changedSinceSeconds ?? sinceSeconds);
  tracker.monitor = new PathMonitor(monitor.back);
  // What looked like a jump may be the start of a drift.
  bank.recruitClocks(0, 0);
  return true;
}

function congestedBefore({ monitor, recent, congestedPackets }: Tracker, sinceSeconds: number): Direction | undefined {
  if (monitor.back !== 'up') return undefined;
  return monitor.directions.find(
    (one) => congestedPackets[one] > EARLIER_PACKETS + recent.countSince(one, sinceSeconds),
  );
}

/** Forgets these directions' delays but for the latest. The clock's track is kept. */
function forgetDelays(tracker: Tracker, directions: readonly Direction[], sinceSeconds: number): boolean {
  const packets = tracker.recent.surelySince(sinceSeconds).filter(({ direction }) => directions.includes(direction));
  if (directions.some((one) => packets.filter(({ direction }) => direction === one).length < LEAST_RESIDUALS))
    return false;
  tracker.bank = tracker.bank.onNewPath();
  tracker.monitor = new PathMonitor(tracker.monitor.back);
  for (const direction of directions) tracker.logs[direction] = new ResidualLog();
  log(tracker, packets);
  return true;
}

/**
 * Both directions are late. Once the fastest of their packets would tell the time better than coasting does, they are
 * learned as slower modes of the path, at the offset that coasting gives.
 */
function acceptSlowerPath(tracker: Tracker, sinceSeconds: number, latest: Packet): boolean {
  const { bank, monitor, recent, logs } = tracker;
  const { variance } = bank.leader.expect(latest);
  const isUseful = (direction: Direction): boolean => {
    const count = recent.countSince(direction, sinceSeconds);
    if (!monitor.detectors[direction].isLate || count < SLOWER_PATH_PACKETS) return false;
    const misses = Float64Array.from(recent.missesSeconds(direction, Math.min(count, 2 * SLOWER_PATH_PACKETS))).sort();
    return ((misses[misses.length >> 3] as number) - (misses[0] as number)) ** 2 < 9 * variance;
  };
  if (!monitor.directions.every(isUseful)) return false;
  monitor.slowerPathVariance = variance;
  // A floor that moves will come back, and the filter must then still be free to correct its offset.
  if (!bank.history.isFloorMoving)
    bank.revise((belief) => withExact(predict(belief, bank.leader.noise, latest), OFFSET));
  for (const direction of monitor.directions) logs[direction].dropSince(sinceSeconds);
  log(tracker, recent.surelySince(sinceSeconds));
  return true;
}

/** Holds earlier packets against the present belief, and logs them. */
function log({ bank, logs, congestedPackets }: Tracker, packets: readonly Packet[]): void {
  const { variance } = bank.leader.residual(packets.at(-1) as Packet);
  for (const packet of packets) {
    logs[packet.direction].add(packet.atSeconds, { missSeconds: bank.leader.residual(packet).missSeconds, variance });
    congestedPackets[packet.direction] = 0;
  }
}

function startAgain({ recent }: Tracker, sinceSeconds: number): Outcome {
  const packets = recent.surelySince(sinceSeconds);
  // Without both directions there would be no estimate at all, and this one at least knows how wrong it may be.
  const canStart = packets.some(isSync) && packets.some(isReturn) && packets.length >= LEAST_PACKETS_TO_START_AGAIN;
  return canStart ? { startAgainFrom: packets } : 'steady';
}
