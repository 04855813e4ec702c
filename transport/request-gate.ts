import type { Socket } from './socket.ts';
import { thinDelayRequests } from './socket-filter.ts';

/** Shares of the receive buffer. Below the first, a burst is simply queued; below the second, we are keeping up. */
const HIGH_BACKLOG = 0.5;
const LOW_BACKLOG = 0.1;
const LEAST_SHARE = 1 / 1024;
const WIDENING = 1.1;
const WIDEN_EVERY_MS = 20;

/**
 * Sync and Delay_Req arrive on one UDP socket, and a full buffer drops both alike. While we cannot keep up, this has
 * the kernel drop just enough of the requests to keep room in the buffer.
 */
export class RequestGate {
  readonly #socket: Pick<Socket, 'backlog' | 'attachFilter'>;
  #share = 1;
  #lastBacklog = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(socket: Pick<Socket, 'backlog' | 'attachFilter'>) {
    this.#socket = socket;
  }

  /** Called before each read that may find a backlog. */
  check(): void {
    const backlog = this.#socket.backlog();
    if (backlog > HIGH_BACKLOG && backlog >= this.#lastBacklog) this.#admit(Math.max(this.#share / 2, LEAST_SHARE));
    this.#lastBacklog = backlog;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #widen(): void {
    this.#lastBacklog = this.#socket.backlog();
    if (this.#lastBacklog < LOW_BACKLOG) this.#admit(Math.min(this.#share * WIDENING, 1));
    else this.#timer?.refresh();
  }

  #admit(share: number): void {
    try {
      this.#socket.attachFilter(thinDelayRequests(share));
      this.#share = share;
    } catch {
      // The kernel is short of memory. The old filter stays, and the next turn tries again.
    }
    clearTimeout(this.#timer);
    if (this.#share < 1) this.#timer = setTimeout(() => this.#widen(), WIDEN_EVERY_MS);
  }
}
