import { type Address, type Link, MULTICAST, PEER_MULTICAST } from '../link.ts';
import { encodeSigned } from '../security/authentication.ts';
import type { NodeSettings, PortSettings } from '../settings.ts';
import type { Timebase } from '../time/timebase.ts';
import { encode } from '../wire/encode.ts';
import type { PortIdentity } from '../wire/identity.ts';
import {
  type Body,
  FLAGS,
  type Header,
  hasFlag,
  type Message,
  NO_INTERVAL,
  NO_TLVS,
  type Tlv,
} from '../wire/messages.ts';
import type { PortCounters } from './counters.ts';

/** A message, less the header fields that its port fills in. */
export interface Draft {
  readonly body: Body;
  readonly sequenceId: number;
  readonly flags?: number;
  readonly logMessageInterval?: number;
  readonly correctionField?: bigint;
  readonly tlvs?: readonly Tlv[];
  /** Replaces the port's own sourcePortIdentity, as in a forwarded message. */
  readonly source?: PortIdentity;
}

interface OutboxOwner {
  readonly identity: PortIdentity;
  readonly settings: PortSettings;
  readonly counters: PortCounters;
  readonly profile: { outgoing(draft: Draft): Draft };
  readonly node: { readonly timebase: Timebase; settings(): NodeSettings };
}

/** Completes, signs, counts and sends a port's messages. */
export class Outbox {
  private readonly port: OutboxOwner;
  readonly link: Link;

  constructor(port: OutboxOwner, link: Link) {
    this.port = port;
    this.link = link;
  }

  /** Where a message for everyone goes: to the group, or to each fixed peer. */
  destinations(group: Address): readonly Address[] {
    const { unicast_peers } = this.port.settings;
    return unicast_peers.length > 0 ? unicast_peers : [group];
  }

  /** A unicast request gets a unicast answer. */
  replyAddress(request: { readonly header: Header; readonly from: Address }, group: Address): Address {
    const unicast = hasFlag(request.header, FLAGS.unicast) || this.port.settings.unicast_peers.length > 0;
    return unicast ? request.from : group;
  }

  sendGeneral(draft: Draft, to: Address): void {
    this.link.sendGeneral(this.serialise(draft, to), to);
  }

  /** `onTimestamp` gets the time at which the message reached the wire, if that becomes known. */
  sendEvent(draft: Draft, to: Address, onTimestamp: (ownTimestampNs: bigint) => void): void {
    this.link.sendEvent(this.serialise(draft, to), to, (ownTimestampNs) => {
      if (this.port.node.timebase.trusts(ownTimestampNs))
        onTimestamp(ownTimestampNs + BigInt(this.port.settings.egressLatency));
    });
  }

  private serialise(draft: Draft, to: Address): Buffer {
    const { settings, identity, node, counters, profile } = this.port;
    const unicast = to !== MULTICAST && to !== PEER_MULTICAST;
    const message = complete(profile.outgoing(draft), identity, node.settings().domainNumber, settings, unicast);
    counters.sent[draft.body.type] += 1;
    return settings.authentication ? encodeSigned(message, settings.authentication) : encode(message);
  }
}

/** Fills in the header. */
export function complete(
  draft: Draft,
  sender: PortIdentity,
  domainNumber: number,
  versions: Pick<PortSettings, 'transportSpecific' | 'ptp_minor_version'>,
  unicast: boolean,
): Message {
  // By unicast, only Announce states its interval.
  const statesInterval = !unicast || draft.body.type === 'Announce';
  return {
    header: {
      transportSpecific: versions.transportSpecific,
      minorVersion: versions.ptp_minor_version,
      domainNumber,
      flags: (draft.flags ?? 0) | (unicast ? FLAGS.unicast : 0),
      correctionField: draft.correctionField ?? 0n,
      sourcePortIdentity: draft.source ?? sender,
      sequenceId: draft.sequenceId,
      logMessageInterval: statesInterval ? (draft.logMessageInterval ?? NO_INTERVAL) : NO_INTERVAL,
    },
    body: draft.body,
    tlvs: draft.tlvs ?? NO_TLVS,
  };
}
