import { MovingMedian } from '../median.ts';
import type { SecondsPerSecond } from '../units.ts';
import type { Observation, Point } from './law.ts';

const DELAY_WINDOW = 10;
const INTERVAL_WINDOW = 5;
const NOISE_MEMORY = 64;
/** Timestamps are whole nanoseconds. */
const LEAST_NOISE_SECONDS = 1e-9;

/** The usual path delay filter: each Sync and Delay_Req give one delay, and a moving median of ten is used. */
export class Path {
  delayCount = 0;
  private readonly delay = new MovingMedian(DELAY_WINDOW);
  private readonly interval = new MovingMedian(INTERVAL_WINDOW);
  private meanDelaySeconds = 0;
  private delayVariance = 0;
  /** The offset that the latest packet of each direction shows, before the path delay is taken out. */
  private sync: Point | undefined;
  private request: Point | undefined;
  private isSyncPaired = false;
  private lastDelaySeconds = 0;

  get delaySeconds(): number {
    return this.delay.value;
  }

  get intervalSeconds(): number {
    return this.interval.value;
  }

  /** The offset's noise, estimated from the delays: those scatter just as much, but do not depend on the offset. */
  get noiseSeconds(): number {
    return Math.max(Math.sqrt(this.delayVariance), LEAST_NOISE_SECONDS);
  }

  /** False for a Sync that is not newer than the last. */
  addSync(sync: Point): boolean {
    if (this.sync && sync.atSeconds <= this.sync.atSeconds) return false;
    if (this.sync) this.interval.add(sync.atSeconds - this.sync.atSeconds);
    this.sync = sync;
    this.isSyncPaired = false;
    return true;
  }

  addRequest(request: Point, skew: SecondsPerSecond): void {
    this.request = request;
    // Until the window is full, each Sync is used once, so that one bad Sync cannot decide the median.
    if (!this.sync || (this.isSyncPaired && this.delayCount < DELAY_WINDOW)) return;
    this.isSyncPaired = true;
    const driftSeconds = skew * (request.atSeconds - this.sync.atSeconds);
    this.addDelay((this.sync.offsetSeconds + driftSeconds - request.offsetSeconds) / 2);
  }

  addRoundTrip(roundTripSeconds: number): void {
    this.request = undefined;
    this.addDelay(roundTripSeconds / 2);
  }

  observation(sync: Point): Observation {
    const { request, noiseSeconds, intervalSeconds } = this;
    const filtered = { atSeconds: sync.atSeconds, offsetSeconds: sync.offsetSeconds - this.delaySeconds };
    const exchange = request
      ? {
          atSeconds: (sync.atSeconds + request.atSeconds) / 2,
          offsetSeconds: (sync.offsetSeconds + request.offsetSeconds) / 2,
        }
      : { atSeconds: sync.atSeconds, offsetSeconds: sync.offsetSeconds - this.lastDelaySeconds };
    return { filtered, exchange, noiseSeconds, intervalSeconds };
  }

  private addDelay(delaySeconds: number): void {
    this.lastDelaySeconds = delaySeconds;
    this.delay.add(delaySeconds);
    const weight = 1 / Math.min(++this.delayCount, NOISE_MEMORY);
    const deviationSeconds = delaySeconds - this.meanDelaySeconds;
    this.meanDelaySeconds += weight * deviationSeconds;
    this.delayVariance = (1 - weight) * (this.delayVariance + weight * deviationSeconds ** 2);
  }
}
