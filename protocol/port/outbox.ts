import { type Address, type Link, MULTICAST, PEER_MULTICAST, sendPrimedEvent } from '../link.ts';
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
import { type PrimedMark, withPrimedMark } from '../wire/primed-mark.ts';
import type { PortCounters } from './counters.ts';

/** Behind one primer the two directions still differed by a tenth of a microsecond over veth, and behind two they did not. */
const PRIMER_COUNT = 2;
/** Flipped in a primer's sequenceId, so that no timestamp or residence time of a primer passes for the message's. */
const PRIMER_SEQUENCE_BIT = 0x8000;

/** The messages that tell whether their port is an alternate master. */
const ALTERNATE_TYPES: readonly Body['type'][] = ['Announce', 'Sync', 'Follow_Up', 'Delay_Resp'];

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
  /** Makes it part of a primed exchange. An event message is then sent behind primers, which are copies of it. */
  readonly primed?: PrimedMark;
}

/** What an exchange may add to each of its messages. */
export type AddedFields = Pick<Draft, 'tlvs' | 'primed'>;

interface OutboxOwner {
  readonly identity: PortIdentity;
  readonly settings: PortSettings;
  readonly counters: PortCounters;
  readonly isAlternate: boolean;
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
    const { link } = this;
    const bytes = this.serialise(draft, to);
    const onSent = (ownTimestampNs: bigint): void => {
      if (this.port.node.timebase.trusts(ownTimestampNs))
        onTimestamp(ownTimestampNs + BigInt(this.port.settings.egressLatency));
    };
    if (draft.primed === undefined) {
      link.sendEvent(bytes, to, onSent);
      return;
    }
    const sequenceId = draft.sequenceId ^ PRIMER_SEQUENCE_BIT;
    const primer = this.serialise({ ...draft, sequenceId, primed: { ...draft.primed, role: 'primer' } }, to);
    sendPrimedEvent(link, Array(PRIMER_COUNT).fill(primer), bytes, to, onSent);
  }

  private serialise(draft: Draft, to: Address): Buffer {
    const { settings, identity, node, counters, profile } = this.port;
    const unicast = to !== MULTICAST && to !== PEER_MULTICAST;
    const isFlagged = this.port.isAlternate && ALTERNATE_TYPES.includes(draft.body.type);
    const flagged = isFlagged ? { ...draft, flags: (draft.flags ?? 0) | FLAGS.alternateMaster } : draft;
    const plain = complete(profile.outgoing(flagged), identity, node.settings().domainNumber, settings, unicast);
    const message = draft.primed ? withPrimedMark(plain, draft.primed) : plain;
    if (!draft.primed) counters.sent[draft.body.type] += 1;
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
