import type { Timer } from '../../servo/host.ts';
import type { PortContext } from '../port/context.ts';

/** Gives a master up once syncReceiptTimeout of its Syncs in a row have not come (802.1AS-2011 10.6.3.1). */
export class SyncReceiptTimeout {
  private timer: Timer | undefined;
  private readonly port: PortContext;
  private readonly onExpiry: () => void;

  constructor(port: PortContext, onExpiry: () => void) {
    this.port = port;
    this.onExpiry = onExpiry;
  }

  synced(mastersIntervalSeconds: number): void {
    const { node, settings } = this.port;
    this.stop();
    if (settings.syncReceiptTimeout === 0) return;
    // Our own interval is the longer one just after we have asked the master to slow down.
    const intervalSeconds = Math.max(mastersIntervalSeconds, 2 ** settings.logSyncInterval);
    this.timer = node.timers.after(settings.syncReceiptTimeout * intervalSeconds, () => {
      // If it was this process that stalled, a second timer lets it first read the Syncs that are waiting.
      this.timer = node.timers.after(intervalSeconds / 2, () => {
        if (node.timebase.quiet) return;
        this.port.counters.service.sync_timeout += 1;
        this.onExpiry();
      });
    });
  }

  stop(): void {
    this.timer?.cancel();
  }
}
