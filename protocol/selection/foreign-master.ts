import type { Address } from '../link.ts';
import type { CheckedTime } from '../time/timescale-guard.ts';
import { samePort } from '../wire/identity.ts';
import type { Announcement } from './announcement.ts';
import type { Candidate } from './best-master.ts';

/** A master as its latest Announce shows it. */
export interface ForeignMaster extends Announcement, Candidate, CheckedTime {
  readonly address: Address;
  readonly unicast: boolean;
  /** It stands by, and sends only so that it can be measured (IEEE 1588 17.4). */
  readonly isAlternate: boolean;
  readonly sequenceId: number;
  /** It has announced at least twice, so one stray message cannot take the network. */
  readonly qualified: boolean;
  /** The UTC offset as announced. `timeProperties` holds another if this one is implausible. */
  readonly statedUtcOffset: number;
  readonly firstHeardAtSeconds: number;
  readonly announcedAtSeconds: number;
  readonly timeoutSeconds: number;
}

export function isSamePath(a: Candidate, b: Candidate): boolean {
  return a.receiver.portNumber === b.receiver.portNumber && samePort(a.sender, b.sender);
}
