import { type Address, MULTICAST, PEER_MULTICAST } from '../link.ts';
import { LIMITS } from '../support/limits.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import type { Message } from '../wire/messages.ts';
import type { PortContext } from './context.ts';

/** The range of a challenge's random port number: above those of real ports, and below the wildcard 0xFFFF. */
const PORT_NUMBERS = { first: 0x800, count: 0xffff - 0x800 };

/**
 * Challenge and response, to tell a live authenticated master from a replay. The challenge is a delay request whose
 * port number and sequenceId are random. The answer repeats both, so it cannot have been recorded earlier.
 */
export class Challenge {
  private open: { readonly source: PortIdentity; readonly sequenceId: number; readonly atSeconds: number } | undefined;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  /** Does nothing while a challenge is open. `suspect` is the message that was dropped as a possible replay. */
  send(suspect: Message, from: Address): void {
    const { node, identity, outbox, delayMechanism } = this.port;
    if (this.isOpen()) return;
    const portNumber = PORT_NUMBERS.first + Math.floor(node.random() * PORT_NUMBERS.count);
    const source = { clockIdentity: identity.clockIdentity, portNumber };
    const sequenceId = Math.floor(node.random() * 0x1_0000);
    this.open = { source, sequenceId, atSeconds: node.timers.nowSeconds() };
    const [type, group] =
      delayMechanism === 'E2E' ? (['Delay_Req', MULTICAST] as const) : (['Pdelay_Req', PEER_MULTICAST] as const);
    const to = outbox.replyAddress({ header: suspect.header, from }, group);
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
