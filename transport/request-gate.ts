import type { Socket } from './socket.ts';
import { thinDelayRequests } from './socket-filter.ts';

/** Shares of the receive buffer. A burst below the first is simply queued; a flood is held near the second. */
const FLOOD_BACKLOG = 0.5;
const TARGET_BACKLOG = 0.25;
const MESSAGES_PER_REVIEW = 256;
/** The kernel compiles each new filter, so a smaller change is not worth it. */
const LEAST_CHANGE = 0.1;
/** A flood that gives no review for this long is over. */
const QUIET_MS = 200;

type GatedSocket = Pick<Socket, 'backlog' | 'drops' | 'attachFilter'>;

/**
 * Sync and Delay_Req arrive on one UDP socket, and a full buffer drops both alike. While we cannot keep up, this has
 * the kernel drop just enough of the requests to keep room in the buffer.
 */
export class RequestGate {
  readonly #socket: GatedSocket;
  #share = 1;
  #readSinceReview = 0;
  #dropsAtReview = 0;
  #quietTimer: NodeJS.Timeout | undefined;

  constructor(socket: GatedSocket) {
    this.#socket = socket;
  }

  noteRead(count: number): void {
    this.#readSinceReview += count;
    if (this.#readSinceReview >= MESSAGES_PER_REVIEW) this.#review();
  }

  close(): void {
    clearTimeout(this.#quietTimer);
  }

  #review(): void {
    const drops = this.#socket.drops();
    const shareRead = this.#readSinceReview / (this.#readSinceReview + ((drops - this.#dropsAtReview) >>> 0));
    this.#readSinceReview = 0;
    this.#dropsAtReview = drops;

    const backlog = this.#socket.backlog();
    if (this.#share === 1 && backlog < FLOOD_BACKLOG) return;
    const share = Math.min(shareRead * (1 + TARGET_BACKLOG - Math.min(backlog, 1)), 1);
    if (share === 1 || Math.abs(share / this.#share - 1) > LEAST_CHANGE) this.#admit(share);
    this.#quietTimer ??= setTimeout(() => this.#admit(1), QUIET_MS);
    this.#quietTimer.refresh();
  }

  #admit(share: number): void {
    try {
      this.#socket.attachFilter(thinDelayRequests(share));
      this.#share = share;
    } catch {
      // The kernel is short of memory, so the old filter stays for now.
      this.#quietTimer?.refresh();
    }
  }
}
