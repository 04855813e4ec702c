import type { Address } from '../link.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { FLAGS, hasFlag, type Message, sequenceLead } from '../wire/messages.ts';

/** One follow-up marks this many later messages as two-step, which bridges a few losses. */
const MARKED_MESSAGES = 4;

/** Recognises two-step messages whose sender leaves the twoStep flag clear, by the follow-ups that it sends. */
export class TwoStepSenders {
  /** The sequenceId of each sender's last follow-up, by the message that it follows. */
  private readonly followed = { Sync: new Map<Address, number>(), Pdelay_Resp: new Map<Address, number>() };

  /** Call this only for a message that was admitted. */
  hear({ header, body }: Message, from: Address): void {
    if (body.type !== 'Follow_Up' && body.type !== 'Pdelay_Resp_Follow_Up') return;
    const senders = this.followed[body.type === 'Follow_Up' ? 'Sync' : 'Pdelay_Resp'];
    setNewest(senders, from, header.sequenceId, LIMITS.foreignMasters);
  }

  /** The message, with the flag set if a follow-up is to be expected. */
  mark(message: Message, from: Address, isAssumed: boolean): Message {
    const { header, body } = message;
    if ((body.type !== 'Sync' && body.type !== 'Pdelay_Resp') || hasFlag(header, FLAGS.twoStep)) return message;
    const lastId = this.followed[body.type].get(from);
    const isFollowed = lastId !== undefined && Math.abs(sequenceLead(header.sequenceId, lastId)) <= MARKED_MESSAGES;
    const lacksTime = body.type === 'Sync' && body.timestampNs === 0n;
    if (!isAssumed && !isFollowed && !lacksTime) return message;
    return { ...message, header: { ...header, flags: header.flags | FLAGS.twoStep } };
  }
}
