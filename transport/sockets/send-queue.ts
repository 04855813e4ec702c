import type { UnixDatagramSocket } from './unix-datagram.ts';

const RETRY_MS = 5;
/** A reader that takes nothing for this long is given up. */
const PATIENCE_MS = 5000;
const MAX_WAITING_DATAGRAMS = 4096;

interface Backlog {
  readonly datagrams: Buffer[];
  readonly onLoss: (error: unknown) => void;
  progressAtMs: number;
}

/**
 * Holds the datagrams that a reader has no room for yet, in order. The kernel queues only `max_dgram_qlen` of them, by
 * default 10, and a sender that must not block gets no event when there is room again.
 */
export class SendQueue {
  private readonly backlogs = new Map<string, Backlog>();
  private waitingCount = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly socket: Pick<UnixDatagramSocket, 'send'>;

  constructor(socket: SendQueue['socket']) {
    this.socket = socket;
  }

  /** If a backlog is lost, only the `onLoss` of the datagram that began it is called. */
  send(bytes: Buffer, path: string, onLoss: Backlog['onLoss']): void {
    const backlog = this.backlogs.get(path) ?? { datagrams: [], onLoss, progressAtMs: performance.now() };
    backlog.datagrams.push(bytes);
    this.backlogs.set(path, backlog);
    this.waitingCount += 1;
    this.flush(path, backlog);
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private flush(path: string, backlog: Backlog): void {
    const { datagrams } = backlog;
    try {
      for (let next = datagrams[0]; next; next = datagrams[0]) {
        this.socket.send(next, path);
        datagrams.shift();
        this.waitingCount -= 1;
        backlog.progressAtMs = performance.now();
      }
    } catch (thrown) {
      const error = thrown as NodeJS.ErrnoException;
      const mayWait =
        performance.now() - backlog.progressAtMs < PATIENCE_MS && this.waitingCount <= MAX_WAITING_DATAGRAMS;
      if (error.code === 'EAGAIN' && mayWait) {
        this.timer ??= setTimeout(() => this.retry(), RETRY_MS);
        return;
      }
      this.waitingCount -= datagrams.length;
      backlog.onLoss(error);
    }
    this.backlogs.delete(path);
  }

  private retry(): void {
    this.timer = undefined;
    for (const [path, backlog] of this.backlogs) this.flush(path, backlog);
  }
}
