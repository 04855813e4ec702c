import type { Address } from '../../protocol/link.ts';
import { isUp } from '../../protocol/port/state-machine.ts';
import type { DropReason, NodeEvent } from '../../protocol/snapshot.ts';
import type { MessageType } from '../../protocol/wire/messages.ts';
import { toSeconds } from '../../servo/units.ts';
import type { TransportDropReason } from '../../transport/transport.ts';
import type { DaemonView } from './view.ts';

export type PortCounter = MessageType | TransportDropReason;

interface PortHistory {
  upAtSeconds: number;
  incapableAtSeconds?: number;
  readonly counters: Map<string, { readonly count: number; readonly roseAtSeconds: number }>;
  readonly dropSenders: Map<DropReason, Address>;
}

/** What a snapshot does not hold: when things last happened, and who caused them. */
export class History {
  private readonly nowSeconds: () => number;
  private readonly ports = new Map<string, PortHistory>();
  private masterAtSeconds: number;
  private step: { readonly stepSeconds: number; readonly atSeconds: number } | undefined;

  constructor(nowSeconds: () => number) {
    this.nowSeconds = nowSeconds;
    this.masterAtSeconds = nowSeconds();
  }

  onEvent(event: NodeEvent): void {
    if (event.kind === 'drop') this.port(event.portName).dropSenders.set(event.reason, event.from);
    else if (event.kind === 'master') this.masterAtSeconds = this.nowSeconds();
    else if (event.kind === 'step') this.step = { stepSeconds: toSeconds(event.stepNs), atSeconds: this.nowSeconds() };
    else if (event.kind === 'portState' && !isUp(event.from)) this.port(event.portName).upAtSeconds = this.nowSeconds();
  }

  /** Notes which counters have risen since the last call. */
  observe({ node, transports }: DaemonView): void {
    const roseAtSeconds = this.nowSeconds();
    for (const [index, port] of node.ports.entries()) {
      const { counters } = this.port(port.name);
      if (port.incapability !== undefined) this.port(port.name).incapableAtSeconds = roseAtSeconds;
      for (const [name, count] of Object.entries({ ...port.received, ...transports[index]?.dropped })) {
        if (count > (counters.get(name)?.count ?? 0)) counters.set(name, { count, roseAtSeconds });
      }
    }
  }

  /** Since a message of this type was received, or the transport dropped one for this reason; infinite if never. */
  secondsSince(portName: string, counter: PortCounter): number {
    return this.nowSeconds() - (this.port(portName).counters.get(counter)?.roseAtSeconds ?? Number.NEGATIVE_INFINITY);
  }

  secondsUp(portName: string): number {
    return this.nowSeconds() - this.port(portName).upAtSeconds;
  }

  /** For how long the port could have heard a master: it has been up, and asCapable. */
  secondsListening(portName: string): number {
    const { upAtSeconds, incapableAtSeconds = upAtSeconds } = this.port(portName);
    return this.nowSeconds() - Math.max(upAtSeconds, incapableAtSeconds);
  }

  secondsWithMaster(): number {
    return this.nowSeconds() - this.masterAtSeconds;
  }

  lastDropSender(portName: string, reason: DropReason): Address | undefined {
    return this.port(portName).dropSenders.get(reason);
  }

  lastStep(): { readonly stepSeconds: number; readonly ageSeconds: number } | undefined {
    return this.step && { stepSeconds: this.step.stepSeconds, ageSeconds: this.nowSeconds() - this.step.atSeconds };
  }

  private port(name: string): PortHistory {
    let port = this.ports.get(name);
    if (!port) {
      port = { upAtSeconds: this.nowSeconds(), counters: new Map(), dropSenders: new Map() };
      this.ports.set(name, port);
    }
    return port;
  }
}
