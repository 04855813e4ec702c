import { isRestless, isShocked, type Temper } from './tempers.ts';

const RESTLESS_MEMORY_PACKETS = 4000;
/** About how many packets on a restless path say the same thing. */
const RESTLESS_REPETITION = 5;
const FIRST_RECRUITING_PACKETS = 200;
const SHOCKED_RECRUITING_PACKETS = 10;
const MOST_RECRUITING_PACKETS = 3000;

/** What kinds of filter have led the bank, and what follows from that. */
export class LeadRecord {
  /** How much of the time a filter that lets the floor move has led. */
  restlessShare = 0;
  private packets = 0;
  private packetsShocked = 0;

  /** How far evidence is taken at face value. On a restless path, packets come in moods and repeat each other. */
  get credence(): number {
    return 1 / (1 + RESTLESS_REPETITION * this.restlessShare);
  }

  /** A shock passes, so calmer filters soon get their chance against a leader that followed one. */
  get packetsBetweenRecruiting(): number {
    const shocked = SHOCKED_RECRUITING_PACKETS + this.packetsShocked / 4;
    const calm = FIRST_RECRUITING_PACKETS + this.packets / 2;
    return Math.min(this.packetsShocked > 0 ? shocked : calm, MOST_RECRUITING_PACKETS);
  }

  add(leader: Temper): void {
    this.packets++;
    this.packetsShocked = isShocked(leader) ? this.packetsShocked + 1 : 0;
    const memory = Math.min(this.packets, RESTLESS_MEMORY_PACKETS);
    this.restlessShare += (Number(isRestless(leader)) - this.restlessShare) / memory;
  }
}
