import type { Address } from '../link.ts';
import type { PortIdentity } from '../wire/identity.ts';
import {
  type ClientName,
  type ClientOffset,
  type ClientSnapshot,
  OFFSET_METHODS,
  type OffsetMethod,
} from './client.ts';

/** How often a client is asked for its time. */
export const PROBE_SECONDS = 16;
/** By then a new client has measured its offset, or has shown it in peer delay. */
const FIRST_PROBE_SECONDS = 3;
/** An offset is shown for this long, which bridges a few lost probes. */
const OFFSET_LIFE_SECONDS = 4 * PROBE_SECONDS;
/** Far more than software timestamps explain. */
const LARGE_OFFSET_SECONDS = 0.01;
/** A large offset must show again after this long, since a client that has just started has not stepped yet. */
const LOCKING_SECONDS = 10;
const SHORTEST_SILENCE_SECONDS = 5;
/** The weight of each new gap in the mean. */
const GAP_WEIGHT = 1 / 8;

interface Reading extends Omit<ClientOffset, 'ageSeconds'> {
  readonly atSeconds: number;
  /** Since when this method has shown a large offset. */
  readonly largeSinceSeconds: number | undefined;
}

/** What a port knows of one client. */
export class ListedClient {
  portIdentity: PortIdentity;
  address: Address;
  heardAtSeconds: number;
  probeAtSeconds: number;
  /** Probes in a row that gave no offset. */
  unansweredCount = 0;
  private requestedAtSeconds: number | undefined;
  private requestIntervalSeconds: number | undefined;
  private gapCount = 0;
  private readonly readings = new Map<OffsetMethod, Reading>();

  constructor(portIdentity: PortIdentity, address: Address, nowSeconds: number) {
    this.portIdentity = portIdentity;
    this.address = address;
    this.heardAtSeconds = nowSeconds;
    this.probeAtSeconds = nowSeconds + FIRST_PROBE_SECONDS;
  }

  /** A fast client may lose several requests in a row, while a slow one must still be missed within a minute. */
  private get silenceLimitSeconds(): number {
    const intervalSeconds = this.requestIntervalSeconds ?? PROBE_SECONDS;
    return Math.max(SHORTEST_SILENCE_SECONDS, Math.min(8 * intervalSeconds, 3 * intervalSeconds + 10));
  }

  isPresent(nowSeconds: number): boolean {
    return nowSeconds - this.heardAtSeconds <= this.silenceLimitSeconds;
  }

  heard(portIdentity: PortIdentity, address: Address, nowSeconds: number): void {
    // It may have restarted with another time.
    if (!this.isPresent(nowSeconds)) this.forgetOffsets(nowSeconds);
    this.portIdentity = portIdentity;
    this.address = address;
    this.heardAtSeconds = nowSeconds;
  }

  requested(nowSeconds: number): void {
    if (this.requestedAtSeconds !== undefined) {
      // An outage must not pass for a slower rate, but a rate that has really slowed is learned in the end.
      const limitSeconds = this.gapCount === 0 ? Infinity : this.silenceLimitSeconds;
      const gapSeconds = Math.min(nowSeconds - this.requestedAtSeconds, limitSeconds);
      const meanSeconds = this.requestIntervalSeconds ?? gapSeconds;
      this.requestIntervalSeconds =
        meanSeconds + (gapSeconds - meanSeconds) * Math.max(GAP_WEIGHT, 1 / ++this.gapCount);
    }
    this.requestedAtSeconds = nowSeconds;
  }

  measured(offset: Omit<ClientOffset, 'ageSeconds'>, atSeconds: number): void {
    const { seconds, boundSeconds, method, timescale } = offset;
    const isLarge = Math.abs(seconds) - (boundSeconds ?? 0) > LARGE_OFFSET_SECONDS;
    const largeSinceSeconds = isLarge ? (this.reading(method, atSeconds)?.largeSinceSeconds ?? atSeconds) : undefined;
    this.readings.set(method, { seconds, boundSeconds, method, timescale, atSeconds, largeSinceSeconds });
    if (method !== 'delay_request') this.unansweredCount = 0;
  }

  reading(method: OffsetMethod, nowSeconds: number): Reading | undefined {
    const reading = this.readings.get(method);
    return reading && nowSeconds - reading.atSeconds <= OFFSET_LIFE_SECONDS ? reading : undefined;
  }

  snapshot(nowSeconds: number, expectedAs: readonly ClientName[]): ClientSnapshot {
    const { portIdentity, address, requestIntervalSeconds } = this;
    const best = this.bestReading(nowSeconds);
    const isPresent = this.isPresent(nowSeconds);
    return {
      portIdentity,
      address,
      requestIntervalSeconds,
      ageSeconds: nowSeconds - this.heardAtSeconds,
      isPresent,
      expectedAs,
      offset: best && {
        seconds: best.seconds,
        boundSeconds: best.boundSeconds,
        method: best.method,
        timescale: best.timescale,
        ageSeconds: nowSeconds - best.atSeconds,
      },
      isOff: isPresent && !!best && best.atSeconds - (best.largeSinceSeconds ?? Infinity) >= LOCKING_SECONDS,
    };
  }

  private forgetOffsets(nowSeconds: number): void {
    this.readings.clear();
    this.probeAtSeconds = nowSeconds + FIRST_PROBE_SECONDS;
    this.unansweredCount = 0;
  }

  private bestReading(nowSeconds: number): Reading | undefined {
    const readings = OFFSET_METHODS.flatMap((method) => this.reading(method, nowSeconds) ?? []);
    const [best, next] = readings;
    // A client that takes TAI for UTC claims to be right, and only the time in its requests shows that it is not.
    return best?.method === 'management' && next?.largeSinceSeconds !== undefined ? next : best;
  }
}
