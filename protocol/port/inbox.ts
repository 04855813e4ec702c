import type { Address } from '../link.ts';
import { ACTIONS } from '../management/queries.ts';
import { isAuthentic } from '../security/authentication.ts';
import { ReplayGuard } from '../security/replay-guard.ts';
import type { DropReason } from '../snapshot.ts';
import { LIMITS } from '../support/limits.ts';
import { decode } from '../wire/decode.ts';
import { samePort } from '../wire/identity.ts';
import { departureNs, isEventMessage, type Message } from '../wire/messages.ts';
import { readPrimedMark } from '../wire/primed-mark.ts';
import { Challenge } from './challenge.ts';
import type { Arrival, PortContext } from './context.ts';
import { TwoStepSenders } from './two-step-senders.ts';

/** Decodes, filters and authenticates a port's packets. Those that fail are counted and dropped. */
export class Inbox {
  private readonly port: PortContext;
  private readonly replayGuard = new ReplayGuard();
  private readonly twoStepSenders = new TwoStepSenders();
  private readonly challenge: Challenge;

  constructor(port: PortContext) {
    this.port = port;
    this.challenge = new Challenge(port);
  }

  admit(bytes: Buffer, from: Address, ownTimestampNs: bigint | undefined): Arrival | undefined {
    const { counters, settings, profile } = this.port;
    const decoded = decode(bytes);
    if (typeof decoded === 'string') return this.refuse(decoded, from);
    const message = this.twoStepSenders.mark(decoded, from, settings.assume_two_step);
    const { header, body, tlvs } = message;
    const refusal = this.screen(message) ?? this.authenticate(message, bytes, from);
    if (refusal !== undefined) return this.refuse(refusal, from);
    if (!profile.accepts(body.type)) return this.refuse('not_as_capable', from);

    // The diagnosis reads the counters, and primed messages say nothing of whether the plain ones get through.
    if (readPrimedMark(message) === undefined) {
      counters.received[body.type] += 1;
      this.twoStepSenders.hear(message, from);
    }
    if (!isEventMessage(body.type)) return { header, body, tlvs, from, ownTimestampNs: 0n };
    if (ownTimestampNs === undefined) return this.refuse('no_timestamp', from);
    if (!this.port.node.timebase.trusts(ownTimestampNs)) return this.refuse('stale_timestamp', from);
    return { header, body, tlvs, from, ownTimestampNs: ownTimestampNs - BigInt(settings.ingressLatency) };
  }

  private refuse(reason: DropReason, from: Address): undefined {
    this.port.counters.drop(reason, from);
    return undefined;
  }

  private screen(message: Message): DropReason | undefined {
    const { header, body } = message;
    const { settings, identity, node, counters } = this.port;
    if (header.domainNumber !== node.settings().domainNumber) {
      counters.heardDomain(header.domainNumber);
      return 'other_domain';
    }
    if (header.transportSpecific !== settings.transportSpecific && !settings.ignore_transport_specific) {
      return 'other_transport_specific';
    }
    const masterNs = body.type === 'Delay_Resp' ? body.timestampNs : departureNs(message);
    if (masterNs !== undefined && masterNs > LIMITS.latestTimeNs) return 'malformed';
    // On this host, pmc derives the same clock identity as we do.
    const ours = header.sourcePortIdentity.clockIdentity === identity.clockIdentity && body.type !== 'Management';
    return ours ? 'own_message' : undefined;
  }

  private authenticate(message: Message, bytes: Buffer, from: Address): DropReason | undefined {
    const association = this.port.settings.authentication?.association;
    if (association === undefined) return undefined;
    if (!isAuthentic(message, bytes, association)) return 'unauthenticated';
    const { body } = message;
    // An answer to this port's own probe has the probe's sequenceId, and is taken only once.
    const isResponse = body.type === 'Management' && body.action === ACTIONS.response;
    if (isResponse && samePort(body.targetPortIdentity, this.port.identity)) return undefined;
    const { replayGuard, challenge } = this;
    const sender = message.header.sourcePortIdentity;
    const nowSeconds = this.port.node.timers.nowSeconds();
    const liveTimeNs = challenge.answeredTimeNs(message);
    if (liveTimeNs !== undefined) replayGuard.provedLive(sender, liveTimeNs, nowSeconds);
    if (replayGuard.admit(message, association.seqid_window, nowSeconds)) return undefined;
    // An old timestamp comes either from a replay, or from a master that has restarted with an earlier date.
    if (departureNs(message) !== undefined && replayGuard.isSilent(sender, nowSeconds)) challenge.send(message, from);
    return 'replayed';
  }
}
