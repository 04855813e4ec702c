import { NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { formatPortIdentity, type PortIdentity } from '../wire/identity.ts';
import { departureNs, FLAGS, hasFlag, type Message, sequenceLead, statedIntervalSeconds } from '../wire/messages.ts';
import { readPrimedMark } from '../wire/primed-mark.ts';

/** A series that has been silent for this long, and for a few of its own intervals, may have restarted. */
const RESTART_SECONDS = 3;
const RESTART_INTERVALS = 3;
/** A sender is forgotten after this long: it may have restarted with an earlier date, and answer no challenge. */
const MEMORY_SECONDS = 600;
/** A smaller step back is not recorded: the sender's time passes its old maximum again within `RESTART_SECONDS`. */
const STEP_BACK_NS = BigInt(RESTART_SECONDS) * NS_PER_SECOND;
const REMEMBERED_STEPS = 8;

interface Series {
  readonly sequenceId: number;
  readonly atSeconds: number;
}

interface Sender {
  /** By message type, and apart for unicast, which has sequence numbers of its own. */
  readonly series: Map<string, Series>;
  /** When its last timestamp was accepted or, if it has sent none, its last message. */
  acceptedAtSeconds: number;
  /** Its latest timestamp, and when it last proved to be live. A replay cannot hold a later timestamp. */
  latestTimeNs: bigint;
  aliveAtSeconds: number;
  /** The first time that it has sent since it last stepped back. */
  firstTimeNs: bigint | undefined;
  /** Its timestamp in the answer to a challenge. This is trusted even inside one of `pastSpans`. */
  proof?: { readonly timeNs: bigint; readonly atSeconds: number } | undefined;
  /** The span of timestamps that it sent before each step back. A replay may hold those. */
  pastSpans: readonly { readonly fromNs: bigint; readonly toNs: bigint }[];
}

/** Detects replays of authentic messages, by their sequenceId and by their timestamp. */
export class ReplayGuard {
  private readonly senders = new Map<string, Sender>();

  admit(message: Message, window: number, nowSeconds: number): boolean {
    const { header, body } = message;
    // A response has the sequenceId of our own request, and the delay mechanism accepts it only once.
    if (window === 0 || 'requestingPortIdentity' in body) return true;
    // A nonce keeps the answers of a primed exchange fresh, and a replayed request draws no more than the limits allow.
    if (readPrimedMark(message) !== undefined) return true;

    const sender = this.senderOf(formatPortIdentity(header.sourcePortIdentity), nowSeconds);
    const key = `${body.type} ${hasFlag(header, FLAGS.unicast)}`;
    const timeNs = departureNs(message);
    const last = sender.series.get(key);
    const isInSeries = continues(message, last, sender, window, nowSeconds);
    if (timeNs !== undefined && isNew(timeNs, sender)) {
      sender.firstTimeNs ??= timeNs;
      sender.latestTimeNs = timeNs;
      sender.aliveAtSeconds = nowSeconds;
    } else if (timeNs !== undefined && agreesWithProof(timeNs, sender, nowSeconds) && (isInSeries || !last)) {
      sender.aliveAtSeconds = nowSeconds;
    } else if (!isInSeries) {
      return false;
    } else if (timeNs !== undefined && timeNs < sender.latestTimeNs - STEP_BACK_NS) {
      steppedBack(sender, timeNs);
    }
    sender.series.set(key, { sequenceId: header.sequenceId, atSeconds: nowSeconds });
    if (timeNs !== undefined || sender.latestTimeNs < 0n) sender.acceptedAtSeconds = nowSeconds;
    return true;
  }

  /** Whether no time has been accepted from the sender for so long that it may have restarted. */
  isSilent(source: PortIdentity, nowSeconds: number): boolean {
    return nowSeconds - this.senderOf(formatPortIdentity(source), nowSeconds).acceptedAtSeconds >= RESTART_SECONDS;
  }

  /** The sender has answered a fresh request with this time. If that has gone back, its series start again. */
  provedLive(source: PortIdentity, timeNs: bigint, nowSeconds: number): void {
    const sender = this.senderOf(formatPortIdentity(source), nowSeconds);
    if (isNew(timeNs, sender) || !this.isSilent(source, nowSeconds)) return;
    if (timeNs < sender.latestTimeNs) steppedBack(sender, timeNs);
    sender.proof = { timeNs, atSeconds: nowSeconds };
    sender.series.clear();
  }

  private senderOf(key: string, nowSeconds: number): Sender {
    const known = this.senders.get(key);
    const sender =
      known !== undefined && nowSeconds - known.acceptedAtSeconds < MEMORY_SECONDS
        ? known
        : {
            series: new Map(),
            acceptedAtSeconds: nowSeconds,
            latestTimeNs: -1n,
            aliveAtSeconds: -Infinity,
            firstTimeNs: undefined,
            pastSpans: [],
          };
    setNewest(this.senders, key, sender, LIMITS.replaySenders);
    return sender;
  }
}

function isNew(timeNs: bigint, { latestTimeNs, pastSpans }: Sender): boolean {
  return timeNs > latestTimeNs && !pastSpans.some(({ fromNs, toNs }) => fromNs <= timeNs && timeNs <= toNs);
}

function agreesWithProof(timeNs: bigint, { proof }: Sender, nowSeconds: number): boolean {
  if (proof === undefined) return false;
  return Math.abs(toSeconds(timeNs - proof.timeNs) - (nowSeconds - proof.atSeconds)) < RESTART_SECONDS;
}

/**
 * Lowers the latest timestamp. Otherwise a master that booted ahead and was then corrected would look like a replay.
 */
function steppedBack(sender: Sender, timeNs: bigint): void {
  const span = { fromNs: sender.firstTimeNs ?? timeNs, toNs: sender.latestTimeNs };
  sender.pastSpans = [...sender.pastSpans, span].slice(-REMEMBERED_STEPS);
  sender.firstTimeNs = timeNs;
  sender.latestTimeNs = timeNs;
}

function continues(message: Message, last: Series | undefined, sender: Sender, window: number, now: number): boolean {
  // An old timestamp cannot start a series: it may be a replay of what the sender has sent to someone else.
  if (last === undefined) return departureNs(message) === undefined;
  const silentSeconds = now - last.atSeconds;
  const intervalSeconds = statedIntervalSeconds(message.header);
  // Messages lost in the silence have used up sequence numbers too.
  const allowedLead = intervalSeconds === undefined ? Infinity : window + (2 * silentSeconds) / intervalSeconds;
  const lead = sequenceLead(message.header.sequenceId, last.sequenceId);
  if (lead > 0 && lead <= allowedLead) return true;

  const restartSeconds = Math.max(RESTART_SECONDS, RESTART_INTERVALS * (intervalSeconds ?? 0));
  if (silentSeconds < restartSeconds || departureNs(message) !== undefined) return false;
  return !sendsTimestamps(message) || sender.aliveAtSeconds > last.atSeconds + restartSeconds;
}

/**
 * Whether the sender of this message also sends timestamps. Clients do not, nor does a unicast master until it is
 * chosen.
 */
function sendsTimestamps({ header, body }: Message): boolean {
  return body.type === 'Sync' || (body.type === 'Announce' && !hasFlag(header, FLAGS.unicast));
}
