import { setNewest } from '../../../protocol/support/recent.ts';
import { formatPortIdentity } from '../../../protocol/wire/identity.ts';
import { correctionNs, FLAGS, hasFlag, type Message, type MessageType } from '../../../protocol/wire/messages.ts';
import { readPrimedMark } from '../../../protocol/wire/primed-mark.ts';
import type { Sample } from '../../../servo/discipline/types.ts';
import { toSeconds } from '../../../servo/units.ts';

/** A whole exchange, as it would be if the capturing host were its client. */
export interface CapturedExchange extends Sample {
  readonly domainNumber: number;
  /** The port that sent the Sync, or the response. */
  readonly server: string;
  /** The port that sent the request, if there was one. */
  readonly requester: string | undefined;
}

const DIRECTIONS: Partial<Record<MessageType, Sample['direction']>> = {
  Sync: 'down',
  Follow_Up: 'down',
  Delay_Req: 'up',
  Delay_Resp: 'up',
  Pdelay_Req: 'roundTrip',
  Pdelay_Resp: 'roundTrip',
  Pdelay_Resp_Follow_Up: 'roundTrip',
};
const PENDING_EXCHANGES = 4096;
/** After this long, the same sequence number belongs to a new exchange. */
const EXCHANGE_SECONDS = 5;

interface Part {
  readonly message: Message;
  readonly capturedNs: bigint;
}

type Parts = Partial<Record<MessageType, Part>>;

/** Pairs the messages of every port in a capture, in whatever order they come. */
export class Pairing {
  private readonly pending = new Map<string, { readonly openedNs: bigint; readonly parts: Parts; isDone: boolean }>();

  /** Returns the exchange that this message completes. A copy, as `tcpdump -i any` takes on a VLAN, is passed over. */
  take(message: Message, capturedNs: bigint): CapturedExchange | undefined {
    const { header, body } = message;
    const direction = DIRECTIONS[body.type];
    if (direction === undefined || readPrimedMark(message)) return undefined;
    const sender = formatPortIdentity(header.sourcePortIdentity);
    const initiator = 'requestingPortIdentity' in body ? formatPortIdentity(body.requestingPortIdentity) : sender;
    // A master's unicast and multicast Syncs have separate sequenceIds.
    const isUnicastSync = direction === 'down' && hasFlag(header, FLAGS.unicast);
    const key = [header.domainNumber, direction, initiator, header.sequenceId, isUnicastSync].join();

    let entry = this.pending.get(key);
    if (!entry || Math.abs(toSeconds(capturedNs - entry.openedNs)) > EXCHANGE_SECONDS) {
      entry = { openedNs: capturedNs, parts: {}, isDone: false };
      setNewest(this.pending, key, entry, PENDING_EXCHANGES);
    }
    // Behind an ordinary switch several ports may answer, and the parts of two must not be mixed.
    const isOtherResponder = sender !== initiator && (responderIn(entry.parts) ?? sender) !== sender;
    if (entry.isDone || entry.parts[body.type] || isOtherResponder) return undefined;
    entry.parts[body.type] = { message, capturedNs };

    const sample = measureSync(entry.parts) ?? measureDelay(entry.parts) ?? measurePeerDelay(entry.parts);
    if (!sample) return undefined;
    entry.isDone = true;
    const requester = direction === 'down' ? undefined : initiator;
    return { ...sample, domainNumber: header.domainNumber, server: responderIn(entry.parts) ?? sender, requester };
  }
}

function responderIn(parts: Parts): string | undefined {
  const response = parts.Delay_Resp ?? parts.Pdelay_Resp ?? parts.Pdelay_Resp_Follow_Up;
  return response && formatPortIdentity(response.message.header.sourcePortIdentity);
}

const timestampOf = ({ message: { body } }: Part): bigint => ('timestampNs' in body ? body.timestampNs : 0n);
const correctionOf = (part: Part | undefined): bigint => (part ? correctionNs(part.message.header) : 0n);
const isTwoStep = (part: Part): boolean => hasFlag(part.message.header, FLAGS.twoStep);

/** IEEE 1588-2019, 11.2. */
function measureSync({ Sync: sync, Follow_Up: followUp }: Parts): Sample | undefined {
  const withTimestamp = sync && (isTwoStep(sync) ? followUp : sync);
  if (!sync || !withTimestamp) return undefined;
  const sentNs = timestampOf(withTimestamp) + correctionOf(sync) + correctionOf(followUp);
  return { direction: 'down', localNs: sync.capturedNs, transitNs: sync.capturedNs - sentNs };
}

/** IEEE 1588-2019, 11.3. */
function measureDelay({ Delay_Req: request, Delay_Resp: response }: Parts): Sample | undefined {
  if (!request || !response) return undefined;
  const arrivedNs = timestampOf(response) - correctionOf(response);
  return { direction: 'up', localNs: request.capturedNs, transitNs: arrivedNs - request.capturedNs };
}

/** IEEE 1588-2019, 11.4. */
function measurePeerDelay(parts: Parts): Sample | undefined {
  const { Pdelay_Req: request, Pdelay_Resp: response, Pdelay_Resp_Follow_Up: followUp } = parts;
  if (!request || !response || (isTwoStep(response) && !followUp)) return undefined;
  const statedNs = followUp ? timestampOf(followUp) - timestampOf(response) : 0n;
  const turnaroundNs = statedNs + correctionOf(response) + correctionOf(followUp);
  const transitNs = response.capturedNs - request.capturedNs - turnaroundNs;
  return { direction: 'roundTrip', localNs: request.capturedNs, transitNs };
}
