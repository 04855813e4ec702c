import type { ForeignMaster } from '../selection/foreign-master.ts';
import { samePort } from '../wire/identity.ts';
import type { TimedBody } from '../wire/messages.ts';
import type { Arrival, PortContext } from './context.ts';
import { PortCounters } from './counters.ts';
import { SyncReceiver } from './sync-receiver.ts';

class Watch {
  master: ForeignMaster;
  /** Its own, since the port's are evidence about the master that it follows. */
  readonly counters: PortCounters;
  readonly syncReceiver: SyncReceiver;

  constructor(port: PortContext, master: ForeignMaster, onSample: (master: ForeignMaster) => void) {
    this.master = master;
    this.counters = new PortCounters(port.node.timers, () => {});
    this.syncReceiver = new SyncReceiver(port, () => onSample(this.master), this);
  }
}

/** The masters that a port measures without following them. */
export class WatchedMasters {
  masters: readonly ForeignMaster[] = [];
  private watches: readonly Watch[] = [];
  private readonly port: PortContext;
  private readonly onSample: (master: ForeignMaster) => void;

  constructor(port: PortContext, onSample: (master: ForeignMaster) => void) {
    this.port = port;
    this.onSample = onSample;
  }

  /** Returns whether they are others than before. */
  set(masters: readonly ForeignMaster[]): boolean {
    const before = this.watches;
    this.masters = masters;
    this.watches = masters.map((master) => {
      const known = before.find((watch) => samePort(watch.master.sender, master.sender));
      return known ? Object.assign(known, { master }) : new Watch(this.port, master, this.onSample);
    });
    return before.length !== masters.length || this.watches.some((watch) => !before.includes(watch));
  }

  receive(arrival: Arrival<TimedBody>): void {
    for (const { syncReceiver } of this.watches) syncReceiver.receive(arrival);
  }

  forgetExchanges(): void {
    for (const { syncReceiver } of this.watches) syncReceiver.forget();
  }
}
