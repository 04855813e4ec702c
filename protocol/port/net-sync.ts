// The NetSync Monitor exchange, as linuxptp's nsm speaks it. A unicast Delay_Req with a TLV draws a Delay_Resp, a Sync
// and a Follow_Up, all with its sequenceId, from a port in any state. That gives both directions' transit times.
import type { Address } from '../link.ts';
import { LIMITS } from '../support/limits.ts';
import { RateLimit } from '../support/rate-limit.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import { correctionNs, departureNs, FLAGS, hasFlag, nextSequenceId, TLV_TYPES } from '../wire/messages.ts';
import type { Arrival, PortContext } from './context.ts';
import { Exchanges } from './exchanges.ts';
import type { AddedFields, Draft } from './outbox.ts';
import { PORT_STATES } from './state-machine.ts';
import { sendTwoStepSync } from './stream.ts';

const REQUEST_TLV = { type: TLV_TYPES.netSyncRequest, value: Buffer.alloc(0) };

/** One round trip. Our timestamps are on our clock, and the peer's as it sent them, with the corrections applied. */
export interface RoundTrip {
  readonly sentNs: bigint;
  readonly peerReceivedNs: bigint;
  readonly peerSentNs: bigint;
  readonly returnedNs: bigint;
}

interface Parts {
  peer: Address;
  onComplete: (roundTrip: RoundTrip) => void;
  sentNs: bigint;
  peerReceivedNs: bigint;
  peerSentNs: bigint;
  returnedNs: bigint;
  syncCorrectionNs: bigint;
}

export function isNetSyncRequest({ header, body, tlvs }: Arrival): boolean {
  return (
    body.type === 'Delay_Req' && tlvs.some(({ type }) => type === REQUEST_TLV.type) && hasFlag(header, FLAGS.unicast)
  );
}

export function delayResponse({ node }: PortContext, { header, ownTimestampNs }: Arrival): Draft {
  const { sequenceId, correctionField, sourcePortIdentity: requestingPortIdentity } = header;
  const timestampNs = node.timebase.toWireNs(ownTimestampNs);
  return { body: { type: 'Delay_Resp', timestampNs, requestingPortIdentity }, sequenceId, correctionField };
}

export class NetSyncResponder {
  private readonly limit = new RateLimit(LIMITS.netSyncAnswersPerSecond, LIMITS.netSyncAnswersPerSecond);
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
  }

  answer(request: Arrival): void {
    const { header, from } = request;
    const { node, outbox, counters, state } = this.port;
    if (!this.limit.take(node.timers.nowSeconds())) {
      counters.drop('monitor_limit', from);
      return;
    }
    const value = Buffer.concat([Buffer.of(PORT_STATES.indexOf(state) + 1, 0), node.netSyncData(outbox.link)]);
    const tlvs = [{ type: TLV_TYPES.netSyncResponse, value }];
    outbox.sendGeneral({ ...delayResponse(this.port, request), tlvs }, from);
    sendTwoStepSync(this.port, { sequenceId: header.sequenceId }, from);
  }
}

export class NetSyncRequester {
  private sequenceId: number | undefined;
  private readonly exchanges: Exchanges<Parts>;
  private readonly port: PortContext;
  private readonly identity: PortIdentity;

  /** `identity` is the one that the requests go under. */
  constructor(port: PortContext, identity = port.identity) {
    this.port = port;
    this.identity = identity;
    this.exchanges = new Exchanges(port.node.timers);
  }

  /** `onComplete` is called at most once, and never if a message is lost. */
  ask(peer: Address, onComplete: Parts['onComplete'], fields: AddedFields = { tlvs: [REQUEST_TLV] }): void {
    const { node, outbox } = this.port;
    const sequenceId = nextSequenceId(this.sequenceId ?? Math.floor(node.random() * 0x1_0000));
    const parts = Object.assign(this.exchanges.open(sequenceId), { peer, onComplete });
    this.sequenceId = sequenceId;
    outbox.sendEvent({ body: { type: 'Delay_Req', timestampNs: 0n }, sequenceId, ...fields }, peer, (ns) => {
      parts.sentNs = ns;
      if (this.exchanges.find(sequenceId) === parts) deliverIfComplete(parts);
    });
  }

  /** Returns whether the message belongs to one of our exchanges. */
  receive(arrival: Arrival): boolean {
    const { header, body, from, ownTimestampNs } = arrival;
    const parts = hasFlag(header, FLAGS.unicast) ? this.exchanges.find(header.sequenceId) : undefined;
    if (parts?.peer !== from) return false;
    if (body.type === 'Delay_Resp' && samePort(body.requestingPortIdentity, this.identity)) {
      parts.peerReceivedNs ??= body.timestampNs - correctionNs(header);
    } else if (body.type === 'Sync' || body.type === 'Follow_Up') {
      const leftNs = departureNs(arrival);
      if (body.type === 'Sync') parts.returnedNs ??= ownTimestampNs;
      if (leftNs === undefined) parts.syncCorrectionNs = correctionNs(header);
      else parts.peerSentNs ??= leftNs + correctionNs(header);
    } else {
      return false;
    }
    deliverIfComplete(parts);
    return true;
  }

  /** Abandons the exchanges under way. */
  forget(): void {
    this.exchanges.clear();
  }
}

function deliverIfComplete(parts: Partial<Parts>): void {
  const { sentNs, peerReceivedNs, peerSentNs, returnedNs, syncCorrectionNs = 0n, onComplete } = parts;
  if (sentNs === undefined || peerReceivedNs === undefined || peerSentNs === undefined || returnedNs === undefined)
    return;
  delete parts.onComplete;
  onComplete?.({ sentNs, peerReceivedNs, peerSentNs: peerSentNs + syncCorrectionNs, returnedNs });
}
