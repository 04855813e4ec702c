import { type Address, type LinkListener, MULTICAST, PEER_MULTICAST } from '../../protocol/link.ts';
import type { Random } from '../random.ts';
import type { SimulatedTime } from '../simulated-time.ts';
import type { LinkDirection } from './delay-distribution.ts';
import { type DirectionModel, directionModelOf, drawDelaySeconds, type LinkModel } from './link-model.ts';

export interface Attachment extends Omit<LinkListener, 'receive'> {
  readonly address: Address;
  deliver(bytes: Buffer, from: Address, isEvent: boolean): void;
}

/** One copy of a packet, on its way to one receiver. */
export interface Flight {
  readonly bytes: Buffer;
  readonly from: Address;
  readonly to: Address;
  readonly delaySeconds: number;
}

/**
 * A cable, or a switch with several hosts on it. A packet goes `down` to a host that was attached after its sender,
 * and `up` to the others. Change a direction's fields at any time for a new route, saturation or a one-sided path.
 */
export class Segment {
  readonly down: DirectionModel;
  readonly up: DirectionModel;
  /** Replaces each flight by any number of others: to watch, drop, delay, duplicate or alter packets. */
  intercept: ((flight: Flight) => Flight[]) | undefined;
  /** Called with the delay of each timestamped packet that is not lost. */
  onEventDelay: ((direction: LinkDirection, delaySeconds: number) => void) | undefined;
  private readonly time: SimulatedTime;
  private readonly randoms: Record<LinkDirection, Random>;
  private readonly traceStart: number;
  private readonly speed: number;
  private readonly attachments: Attachment[] = [];
  private isCut = false;

  constructor(time: SimulatedTime, link: Partial<LinkModel>, random: Random) {
    this.time = time;
    this.down = directionModelOf(link, 'down');
    this.up = directionModelOf(link, 'up');
    this.randoms = { down: random.fork(), up: random.fork() };
    this.traceStart = random.uniform();
    this.speed = link.speed ?? 1;
  }

  attach(attachment: Attachment): void {
    this.attachments.push(attachment);
    if (!this.isCut) attachment.linkUp();
  }

  /** Pulls the cable, which the ports notice. For a silent failure set `loss` to 1. */
  cut(): void {
    this.isCut = true;
    for (const attachment of this.attachments) attachment.linkDown();
  }

  restore(): void {
    this.isCut = false;
    for (const attachment of this.attachments) attachment.linkUp();
  }

  send(bytes: Buffer, from: Address, to: Address, isEvent: boolean): void {
    if (this.isCut) return;
    let direction: LinkDirection = 'up';
    for (const receiver of this.attachments) {
      if (receiver.address === from) {
        direction = 'down';
      } else if (to === MULTICAST || to === PEER_MULTICAST || to === receiver.address) {
        const delaySeconds = this.drawDelaySeconds(direction);
        if (delaySeconds === undefined) continue;
        this.launch(direction, { bytes, from, to: receiver.address, delaySeconds }, receiver, isEvent);
      }
    }
  }

  private drawDelaySeconds(direction: LinkDirection): number | undefined {
    return drawDelaySeconds(this[direction], {
      direction,
      atSeconds: this.speed * this.time.nowSeconds(),
      random: this.randoms[direction],
      traceStart: this.traceStart,
    });
  }

  private launch(direction: LinkDirection, original: Flight, receiver: Attachment, isEvent: boolean): void {
    if (isEvent) this.onEventDelay?.(direction, original.delaySeconds);
    for (const flight of this.intercept?.(original) ?? [original]) {
      this.time.after(flight.delaySeconds, () => receiver.deliver(flight.bytes, flight.from, isEvent));
    }
  }
}
