import type { Socket } from './socket.ts';
import { thinDelayRequests } from './socket-filter.ts';

/** Shares of the receive buffer. Shedding starts above the first, and then holds the backlog near the second. */
const FLOOD_BACKLOG = 0.5;
const TARGET_BACKLOG = 0.25;
/** The share is reviewed after this many messages, and during a flood after this long at the latest. */
const REVIEW_MESSAGES = 256;
const REVIEW_MS = 200;
/** This many requests are admitted in each REVIEW_MS, however large the flood. */
const MIN_ADMITTED_REQUESTS = 128;
/** A port that has served nobody for this long has no use for requests. */
const IDLE_MS = 10_000;
/** The kernel compiles each new filter, so a smaller change is not worth it. */
const LEAST_CHANGE = 0.1;

type GatedSocket = Pick<Socket, 'backlog' | 'drops' | 'attachFilter'>;

/**
 * Load shedding. Sync and Delay_Req arrive on one UDP socket, and a full buffer drops both alike. While we cannot keep
 * up, a socket filter drops enough of the requests to keep room in the buffer.
 */
export class RequestGate {
  private readonly socket: GatedSocket;
  private share = 1;
  private readSinceReview = 0;
  private servedSinceReview = false;
  private servedAtMs = Number.NEGATIVE_INFINITY;
  private dropsAtReview = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(socket: GatedSocket) {
    this.socket = socket;
  }

  noteRead(count: number): void {
    this.readSinceReview += count;
    if (this.readSinceReview >= REVIEW_MESSAGES) this.review(0);
  }

  /** The port has sent something that only a master sends. */
  noteServing(): void {
    this.servedSinceReview = true;
  }

  close(): void {
    clearTimeout(this.timer);
  }

  /** Only the timed review passes a minimum. One that follows a count of reads may underestimate the arrival rate. */
  private review(leastAdmitted: number): void {
    const [read, drops, nowMs] = [this.readSinceReview, this.socket.drops(), performance.now()];
    const offered = Math.max(read + ((drops - this.dropsAtReview) >>> 0), 1);
    if (this.servedSinceReview) this.servedAtMs = nowMs;
    this.servedSinceReview = false;
    this.readSinceReview = 0;
    this.dropsAtReview = drops;

    const backlog = Math.min(this.socket.backlog(), 1);
    if (this.share === 1 && backlog < FLOOD_BACKLOG) return;
    const isServing = nowMs - this.servedAtMs < IDLE_MS;
    const wanted = isServing ? (read / offered) * (1 + TARGET_BACKLOG - backlog) : this.share / 4;
    const share = Math.min(Math.max(wanted, leastAdmitted / offered), 1);
    if (share === 1 || Math.abs(share / this.share - 1) > LEAST_CHANGE) this.admit(share);
    clearTimeout(this.timer);
    if (this.share < 1) this.timer = setTimeout(() => this.review(MIN_ADMITTED_REQUESTS), REVIEW_MS);
  }

  private admit(share: number): void {
    try {
      this.socket.attachFilter(thinDelayRequests(share));
      this.share = share;
    } catch {
      // The kernel is short of memory, so the old filter stays until the next review.
    }
  }
}
