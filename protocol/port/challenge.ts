import { type Address, MULTICAST, PEER_MULTICAST } from '../link.ts';
import { LIMITS } from '../support/limits.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import type { Message } from '../wire/messages.ts';
import type { PortContext } from './context.ts';

/** Far above the numbers of real ports, and below the one that means all of them. */
const PORT_NUMBERS = { first: 0x800, count: 0xffff - 0x800 };

/**
 * Asks a signed master whether it lives, with a delay request that no recording holds the answer to. An answer repeats
 * the request's port number and sequence number, so both are drawn at random.
 */
export class Challenge {
  private open: { readonly source: PortIdentity; readonly sequenceId: number; readonly atSeconds: number } | undefined;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  /** One at a time. `doubted` is the message that was refused. */
  send(doubted: Message, from: Address): void {
    const { node, identity, outbox, delayMechanism } = this.port;
    if (this.isOpen()) return;
    const portNumber = PORT_NUMBERS.first + Math.floor(node.random() * PORT_NUMBERS.count);
    const source = { clockIdentity: identity.clockIdentity, portNumber };
    const sequenceId = Math.floor(node.random() * 0x1_0000);
    this.open = { source, sequenceId, atSeconds: node.timers.nowSeconds() };
    const [type, group] =
      delayMechanism === 'E2E' ? (['Delay_Req', MULTICAST] as const) : (['Pdelay_Req', PEER_MULTICAST] as const);
    const to = outbox.replyAddress({ header: doubted.header, from }, group);
    outbox.sendEvent({ body: { type, timestampNs: 0n }, sequenceId, source }, to, () => undefined);
  }

  /** The sender's present time, if this authentic message answers the challenge. */
  answeredTimeNs({ header, body }: Message): bigint | undefined {
    const { open } = this;
    if (open === undefined || (body.type !== 'Delay_Resp' && body.type !== 'Pdelay_Resp')) return undefined;
    const matches = header.sequenceId === open.sequenceId && samePort(body.requestingPortIdentity, open.source);
    // A peer may leave its time out.
    return matches && this.isOpen() && body.timestampNs > 0n ? body.timestampNs : undefined;
  }

  private isOpen(): boolean {
    return this.open !== undefined && this.port.node.timers.nowSeconds() - this.open.atSeconds < LIMITS.exchangeSeconds;
  }
}
