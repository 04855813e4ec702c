import { median } from '../../servo/median.ts';
import { toSeconds } from '../../servo/units.ts';

/** Wi-Fi states a beacon interval in these time units. Most access points use 100, and release at every 1st to 3rd. */
const TIME_UNIT_SECONDS = 1024e-6;
const PERIOD_UNITS = { shortest: 50, longest: 1000 };
/** The last two rounds of Syncs are judged after each round. */
const ROUND_SYNCS = 24;
/** So many random arrivals keep step with one of those periods about once in 10,000 times. */
const LEAST_LATE_SYNCS = 20;
const IN_STEP = 0.85;
const OUT_OF_STEP = 0.5;
/** Faster Syncs are thinned out, so that those judged span many beacons. */
const SHORTEST_GAP_SECONDS = 0.45;
/** A Sync is late if its delay is beyond this share of the way from the shortest to the longest. */
const LATE_SHARE = 0.1;
/** Held packets mostly differ in delay by more than this from one to the next. */
const USUAL_CHANGE_SECONDS = 3e-3;

interface TimedSync {
  readonly sentNs: bigint;
  readonly arrivedNs: bigint;
}

export interface BeaconHold {
  readonly periodSeconds: number;
  readonly multicast: boolean;
}

/**
 * Recognises Syncs that an access point holds until a beacon. Their arrivals keep step with the beacons, though their
 * departures do not. A queue shows no such period.
 */
export class BeaconWatch {
  hold: BeaconHold | undefined;
  private syncs: TimedSync[] = [];

  add(sentNs: bigint, arrivedNs: bigint, multicast: boolean): void {
    const last = this.syncs.at(-1);
    if (last && Math.abs(toSeconds(sentNs - last.sentNs)) < SHORTEST_GAP_SECONDS) return;
    if (this.syncs.push({ sentNs, arrivedNs }) % ROUND_SYNCS !== 0) return;
    const late = lateOnes(this.syncs);
    const periodSeconds = findPeriodSeconds(
      late.map((sync) => toSeconds(sync.sentNs - sentNs)),
      late.map((sync) => toSeconds(sync.arrivedNs - arrivedNs)),
    );
    this.hold = periodSeconds === undefined ? undefined : { periodSeconds, multicast };
    this.syncs = this.syncs.slice(-ROUND_SYNCS);
  }

  /** The clock has stepped, so the arrivals so far cannot be compared with later ones. */
  forget(): void {
    this.syncs = [];
  }

  clear(): void {
    this.hold = undefined;
    this.forget();
  }
}

/** A station stays awake for a while after each packet of its own, and what is sent to it meanwhile is not held. */
function lateOnes(syncs: readonly TimedSync[]): TimedSync[] {
  const transitSeconds = ({ sentNs, arrivedNs }: TimedSync): number => toSeconds(arrivedNs - sentNs);
  const transits = syncs.map(transitSeconds);
  const [fastest, slowest] = [Math.min(...transits), Math.max(...transits)];
  return syncs.filter((sync) => transitSeconds(sync) > fastest + LATE_SHARE * (slowest - fastest));
}

function findPeriodSeconds(departures: readonly number[], arrivals: readonly number[]): number | undefined {
  if (arrivals.length < LEAST_LATE_SYNCS) return undefined;
  // A clock that steps or slews makes packets look late too, but changes their delay seldom, or always alike.
  const changes = differences(arrivals.map((arrival, index) => arrival - (departures[index] ?? 0)));
  const usualChange = median(changes.map(Math.abs));
  if (Math.min(usualChange, Math.max(...changes) - Math.min(...changes)) < USUAL_CHANGE_SECONDS) return undefined;
  // The arrivals also keep step with each fraction of their period, and with its aliases, but less exactly.
  let best: { readonly fit: number; readonly seconds?: number } = { fit: IN_STEP };
  for (let units = PERIOD_UNITS.longest; units >= PERIOD_UNITS.shortest; units--) {
    const seconds = units * TIME_UNIT_SECONDS;
    const fit = coherence(arrivals, seconds);
    if (fit > best.fit && coherence(departures, seconds) < OUT_OF_STEP) best = { fit, seconds };
  }
  return best.seconds;
}

function differences(values: readonly number[]): number[] {
  return values.slice(1).map((value, index) => value - (values[index] ?? 0));
}

/** 1 if all the times lie at one phase of the period, and near 0 if they are spread over it. */
function coherence(timesSeconds: readonly number[], periodSeconds: number): number {
  let [x, y] = [0, 0];
  for (const seconds of timesSeconds) {
    x += Math.cos((2 * Math.PI * seconds) / periodSeconds);
    y += Math.sin((2 * Math.PI * seconds) / periodSeconds);
  }
  return Math.hypot(x, y) / timesSeconds.length;
}
