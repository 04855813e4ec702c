import type { Address } from '../link.ts';
import type { Arrival, PortContext } from '../port/context.ts';
import { ALL_PORTS, type PortIdentity, targets } from '../wire/identity.ts';
import { nextSequenceId, type SignalingBody } from '../wire/messages.ts';
import { cancellation, type Negotiation, negotiationTlv, readNegotiation } from '../wire/unicast-tlvs.ts';
import { UnicastClient } from './client.ts';
import { UnicastServer } from './server.ts';

/** A port's Signaling messages, shared by its unicast client and its unicast server. */
export class Negotiator {
  readonly client: UnicastClient;
  readonly server: UnicastServer;
  private sequenceId = 0;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    const send = (negotiations: readonly Negotiation[], to: Address): void => this.send(negotiations, to, ALL_PORTS);
    this.port = port;
    this.client = new UnicastClient(port, send);
    this.server = new UnicastServer(port, send);
  }

  receive({ header, body, tlvs, from }: Arrival<SignalingBody>): void {
    if (!targets(body.targetPortIdentity, this.port.identity)) return;
    const replies = tlvs.flatMap((tlv) => this.handle(readNegotiation(tlv), from) ?? []);
    this.send(replies, from, header.sourcePortIdentity);
  }

  private handle(negotiation: Negotiation | undefined, from: Address): Negotiation | undefined {
    switch (negotiation?.kind) {
      case 'requestUnicast':
        return this.server.request(negotiation, from);
      case 'grantUnicast':
        this.client.granted(negotiation, from);
        return undefined;
      case 'cancelUnicast':
        this.client.cancelled(negotiation.messageType, from);
        this.server.cancel(negotiation.messageType, from);
        return cancellation('acknowledgeCancelUnicast', negotiation.messageType);
      default:
        return undefined;
    }
  }

  private send(negotiations: readonly Negotiation[], to: Address, targetPortIdentity: PortIdentity): void {
    if (negotiations.length === 0) return;
    this.sequenceId = nextSequenceId(this.sequenceId);
    const body = { type: 'Signaling', targetPortIdentity } as const;
    this.port.outbox.sendGeneral({ body, sequenceId: this.sequenceId, tlvs: negotiations.map(negotiationTlv) }, to);
  }
}
