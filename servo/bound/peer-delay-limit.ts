import type { Packet } from '../packet.ts';
import type { SecondsPerSecond } from '../units.ts';

/** Under one law of delays, the fastest of eight Syncs outlasts the slowest of eight exchanges once in 13,000 times. */
const COMPARED_PACKETS = 8;
/** The Syncs reach back over this many exchanges, so that those have met any queue that the Syncs did. */
const SPANNED_EXCHANGES = 3;
const MOST_SYNCS = 512;

/**
 * A peer delay exchange holds no time of the master's clock, so causality gives no lower limit on the offset. This
 * stands in for one: the fastest of the latest Syncs took no longer than the slowest of the latest round trips.
 */
export class PeerDelayLimit {
  private readonly syncs: Packet[] = [];
  private readonly exchanges: Packet[] = [];

  addSync(sync: Packet): void {
    const { syncs } = this;
    const sinceSeconds = this.exchanges.at(-SPANNED_EXCHANGES)?.atSeconds ?? sync.atSeconds;
    syncs.push(sync);
    while (
      syncs.length > COMPARED_PACKETS &&
      ((syncs[0] as Packet).atSeconds < sinceSeconds || syncs.length > MOST_SYNCS)
    ) {
      syncs.shift();
    }
  }

  /** Returns the Delay_Req that would say as much. Undefined before the first Sync. */
  addExchange(exchange: Packet, likelySkew: SecondsPerSecond): Packet | undefined {
    const { syncs, exchanges } = this;
    if (exchanges.push(exchange) > COMPARED_PACKETS) exchanges.shift();
    if (syncs.length === 0) return undefined;
    const levelOf = (sync: Packet): number => sync.transitSeconds - likelySkew * (sync.atSeconds - exchange.atSeconds);
    const fastest = syncs.reduce((best, sync) => (levelOf(sync) <= levelOf(best) ? sync : best));
    const longestSeconds = Math.max(...exchanges.map(({ transitSeconds }) => transitSeconds));
    return { ...fastest, direction: 'up', transitSeconds: longestSeconds - fastest.transitSeconds };
  }
}
