import { type Address, MULTICAST } from '../link.ts';
import type { PortContext } from './context.ts';
import { isUndecided } from './state-machine.ts';
import { Stream } from './stream.ts';

/** The Announce and Sync messages that a port sends without a unicast grant. */
export class Broadcaster {
  private readonly announces: Stream;
  private readonly syncs: Stream;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    const destinations = (): readonly Address[] => port.outbox.destinations(MULTICAST);
    this.port = port;
    this.announces = new Stream(
      port,
      'Announce',
      destinations,
      () => port.settings.logAnnounceInterval,
      'master_announce_timeout',
    );
    this.syncs = new Stream(port, 'Sync', destinations, () => port.settings.logSyncInterval, 'master_sync_timeout');
  }

  /** Sends an Announce at once, so that clients learn of a change before they get Syncs that depend on it. */
  restart(): void {
    const { settings, state } = this.port;
    this.stop();
    if (settings.inhibit_multicast_service && settings.unicast_peers.length === 0) return;
    const serves = state === 'MASTER' || (state === 'PASSIVE' && settings.alternate_master);
    if (!serves && !isUndecided(state)) return;
    this.announces.send();
    this.announces.repeater.start(2 ** settings.logAnnounceInterval);
    // A Sync straight after an Announce finds warm caches and travels faster than the others, so keep them apart.
    const shortestLogInterval = Math.min(settings.logSyncInterval, settings.logAnnounceInterval);
    if (serves) this.syncs.repeater.start(2 ** shortestLogInterval / 2);
  }

  stop(): void {
    this.announces.repeater.stop();
    this.syncs.repeater.stop();
  }
}
