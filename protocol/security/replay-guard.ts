import { NS_PER_SECOND } from '../../servo/units.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { formatPortIdentity } from '../wire/identity.ts';
import { departureNs, FLAGS, hasFlag, type Message, sequenceLead, statedIntervalSeconds } from '../wire/messages.ts';

/** A series that has been silent for this long, and for a few of its own intervals, may have restarted. */
const RESTART_SECONDS = 3;
const RESTART_INTERVALS = 3;
/** A sender is forgotten after this long: it may have restarted with an earlier date. */
const MEMORY_SECONDS = 600;
/** After a smaller step back, a sender's time is new again as soon as it could have restarted. */
const STEP_BACK_NS = BigInt(RESTART_SECONDS) * NS_PER_SECOND;
const REMEMBERED_STEPS = 8;

interface Series {
  readonly sequenceId: number;
  readonly atSeconds: number;
}

interface Sender {
  /** By message type, and apart for unicast, which has sequence numbers of its own. */
  readonly series: Map<string, Series>;
  /** When a time was last accepted from it or, if it has sent none, anything. */
  acceptedAtSeconds: number;
  /** The latest time that it has sent, and when that came. A recording cannot hold a later one. */
  latestTimeNs: bigint;
  aliveAtSeconds: number;
  /** The first time that it has sent since it last stepped back. */
  firstTimeNs: bigint | undefined;
  /** The times that it had gone through before each step back. Recordings may hold those. */
  spent: readonly { readonly fromNs: bigint; readonly toNs: bigint }[];
}

/** Tells new authentic messages from recorded ones, by their sequence numbers and by the time that they carry. */
export class ReplayGuard {
  private readonly senders = new Map<string, Sender>();

  admit(message: Message, window: number, nowSeconds: number): boolean {
    const { header, body } = message;
    // An answer has the sequence number of our own request, and counts once, while that request is open.
    if (window === 0 || 'requestingPortIdentity' in body) return true;

    const sender = this.senderOf(formatPortIdentity(header.sourcePortIdentity), nowSeconds);
    const key = `${body.type} ${hasFlag(header, FLAGS.unicast)}`;
    const timeNs = departureNs(message);
    if (timeNs !== undefined && isNew(timeNs, sender)) {
      sender.firstTimeNs ??= timeNs;
      sender.latestTimeNs = timeNs;
      sender.aliveAtSeconds = nowSeconds;
    } else if (!continues(message, sender.series.get(key), sender, window, nowSeconds)) {
      return false;
    } else if (timeNs !== undefined && timeNs < sender.latestTimeNs - STEP_BACK_NS) {
      steppedBack(sender, timeNs);
    }
    sender.series.set(key, { sequenceId: header.sequenceId, atSeconds: nowSeconds });
    if (timeNs !== undefined || sender.latestTimeNs < 0n) sender.acceptedAtSeconds = nowSeconds;
    return true;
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
            spent: [],
          };
    setNewest(this.senders, key, sender, LIMITS.replaySenders);
    return sender;
  }
}

function isNew(timeNs: bigint, { latestTimeNs, spent }: Sender): boolean {
  return timeNs > latestTimeNs && !spent.some(({ fromNs, toNs }) => fromNs <= timeNs && timeNs <= toNs);
}

/** Otherwise a master that booted ahead and was then set right could not prove that it lives until it had caught up. */
function steppedBack(sender: Sender, timeNs: bigint): void {
  const span = { fromNs: sender.firstTimeNs ?? timeNs, toNs: sender.latestTimeNs };
  sender.spent = [...sender.spent, span].slice(-REMEMBERED_STEPS);
  sender.firstTimeNs = timeNs;
  sender.latestTimeNs = timeNs;
}

function continues(message: Message, last: Series | undefined, sender: Sender, window: number, now: number): boolean {
  // An old time opens no series: it may be a recording of what the sender has sent to someone else.
  if (last === undefined) return departureNs(message) === undefined;
  const silentSeconds = now - last.atSeconds;
  const intervalSeconds = statedIntervalSeconds(message.header);
  // Messages lost in the silence have used up sequence numbers too.
  const allowedLead = intervalSeconds === undefined ? Infinity : window + (2 * silentSeconds) / intervalSeconds;
  const lead = sequenceLead(message.header.sequenceId, last.sequenceId);
  if (lead > 0 && lead <= allowedLead) return true;

  const restartSeconds = Math.max(RESTART_SECONDS, RESTART_INTERVALS * (intervalSeconds ?? 0));
  if (silentSeconds < restartSeconds || departureNs(message) !== undefined) return false;
  return !canProveLife(message) || sender.aliveAtSeconds > last.atSeconds + restartSeconds;
}

/** A multicast master sends its time unasked. Clients have none to send, nor has a unicast master until it is chosen. */
function canProveLife({ header, body }: Message): boolean {
  return body.type === 'Sync' || (body.type === 'Announce' && !hasFlag(header, FLAGS.unicast));
}
