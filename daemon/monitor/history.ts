import type { Address } from '../../protocol/link.ts';
import { isUp } from '../../protocol/port/state-machine.ts';
import type { DropReason, NodeEvent } from '../../protocol/snapshot.ts';
import type { MessageType } from '../../protocol/wire/messages.ts';
import { toSeconds } from '../../servo/units.ts';
import type { TransportDropReason } from '../../transport/transport.ts';
import type { DaemonView } from './view.ts';

export type PortCounter = MessageType | TransportDropReason;

interface Rise {
  readonly count: number;
  readonly roseAtSeconds: number;
  /** When it first rose after a pause of more than the announce receipt timeout. */
  readonly resumedAtSeconds: number;
}

const SHORTEST_PAUSE_SECONDS = 2;
/** An offset that changes faster than this has jumped, since no clock is slewed so fast. */
const FASTEST_SLEW = 0.2;

interface PortHistory {
  upAtSeconds: number;
  incapableAtSeconds?: number;
  readonly counters: Map<string, Rise>;
  readonly dropSenders: Map<DropReason, Address>;
}

/** What a snapshot does not hold: when things last happened, and who caused them. */
export class History {
  private readonly nowSeconds: () => number;
  private readonly ports = new Map<string, PortHistory>();
  private readonly startedAtSeconds: number;
  private masterAtSeconds: number;
  private offset = { seconds: 0, largestSeconds: 0, atSeconds: 0 };
  private step: { readonly stepSeconds: number; readonly atSeconds: number } | undefined;

  constructor(nowSeconds: () => number) {
    this.nowSeconds = nowSeconds;
    this.startedAtSeconds = nowSeconds();
    this.masterAtSeconds = nowSeconds();
  }

  onEvent(event: NodeEvent): void {
    if (event.kind === 'drop') this.port(event.portName).dropSenders.set(event.reason, event.from);
    else if (event.kind === 'master') this.masterAtSeconds = this.nowSeconds();
    else if (event.kind === 'step') this.step = { stepSeconds: toSeconds(event.stepNs), atSeconds: this.nowSeconds() };
    else if (event.kind === 'portState' && !isUp(event.from)) this.port(event.portName).upAtSeconds = this.nowSeconds();
  }

  /** Notes which counters have risen since the last call. */
  observe({ node, transports, configuration }: DaemonView): void {
    const roseAtSeconds = this.nowSeconds();
    this.noteOffset(Math.abs(node.estimate?.offsetSeconds ?? 0), roseAtSeconds);
    for (const [index, port] of node.ports.entries()) {
      const { counters } = this.port(port.name);
      const settings = configuration.ports[index]?.settings;
      const pauseSeconds = settings ? settings.announceReceiptTimeout * 2 ** settings.logAnnounceInterval : 0;
      if (port.incapability !== undefined) this.port(port.name).incapableAtSeconds = roseAtSeconds;
      for (const [name, count] of Object.entries({ ...port.received, ...transports[index]?.dropped })) {
        const last = counters.get(name);
        if (count > (last?.count ?? 0)) counters.set(name, nextRise(last, count, roseAtSeconds, pauseSeconds));
      }
    }
  }

  /** Since a message of this type was received, or the transport dropped one for this reason; infinite if never. */
  secondsSince(portName: string, counter: PortCounter): number {
    return this.nowSeconds() - (this.port(portName).counters.get(counter)?.roseAtSeconds ?? Number.NEGATIVE_INFINITY);
  }

  /** For how long messages of this type have been coming without a long pause. */
  secondsHeard(portName: string, type: MessageType): number {
    const rise = this.port(portName).counters.get(type);
    return rise ? rise.roseAtSeconds - rise.resumedAtSeconds : 0;
  }

  /** The size of the largest offset since it last jumped. */
  largestOffsetSeconds(): number {
    return this.offset.largestSeconds;
  }

  secondsRunning(): number {
    return this.nowSeconds() - this.startedAtSeconds;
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

  private noteOffset(seconds: number, atSeconds: number): void {
    const last = this.offset;
    const hasJumped = Math.abs(seconds - last.seconds) > FASTEST_SLEW * Math.max(atSeconds - last.atSeconds, 1);
    this.offset = { seconds, largestSeconds: hasJumped ? seconds : Math.max(seconds, last.largestSeconds), atSeconds };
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

function nextRise(last: Rise | undefined, count: number, roseAtSeconds: number, pauseSeconds: number): Rise {
  // The counters are read about once a second, which must not pass for a pause.
  const isUnbroken = last && roseAtSeconds - last.roseAtSeconds <= Math.max(pauseSeconds, SHORTEST_PAUSE_SECONDS);
  return { count, roseAtSeconds, resumedAtSeconds: isUnbroken ? last.resumedAtSeconds : roseAtSeconds };
}
