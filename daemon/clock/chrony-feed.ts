import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { Leap } from '../../servo/host.ts';
import { NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import { describeError } from '../../text/user-error.ts';
import { loadAddon } from '../../transport/sockets/addon.ts';
import type { UnixDatagramSocket } from '../../transport/sockets/unix-datagram.ts';
import type { Log } from '../log/log.ts';

const SOCK_MAGIC = 0x534f434b;
const LEAP_CODES: Record<Leap, number> = { 0: 0, 1: 1, [-1]: 2 };

const REMEDIES: Record<string, string> = {
  ENOENT: 'start chronyd with a "refclock SOCK" line for this path',
  ECONNREFUSED: 'start chronyd',
  EACCES: 'chronyd makes the socket for root only; let this user write to it',
};

/** Offers our estimate of the system clock's error to chronyd, as a SOCK reference clock. */
export class ChronyFeed {
  hasFed = false;
  private readonly socket: UnixDatagramSocket;
  private readonly path: string;
  private readonly log: Log;
  private readonly earliestDateNs: bigint | undefined;
  private lastNews = '';

  constructor(socket: UnixDatagramSocket, path: string, log: Log, earliestDateNs: bigint | undefined) {
    this.earliestDateNs = earliestDateNs;
    this.socket = socket;
    this.path = path;
    this.log = log;
  }

  /** `untoldNs` is how far the clock has moved without the snapshot's estimate knowing of it. */
  offer({ state, trust, estimate, timeProperties }: NodeSnapshot, nowNs: bigint, untoldNs: bigint): void {
    // In holdover chronyd does better with its other sources, or with its own frequency.
    if (state !== 'locked' || !estimate) return;
    if (trust !== 'full') {
      this.tell('warning', "not feeding chronyd: nobody vouches for the master's time");
      return;
    }
    const errorNs = estimate.offsetNs + untoldNs;
    if (this.earliestDateNs !== undefined && nowNs - errorNs < this.earliestDateNs) {
      this.tell('warning', "not feeding chronyd: the grandmaster's time is not a plausible date");
      return;
    }
    try {
      this.socket.send(encodeSample(nowNs, toSeconds(-errorNs), timeProperties.leap), this.path);
      this.hasFed = true;
      this.tell('info', `feeding chronyd at ${this.path}`);
    } catch (error) {
      const remedy = REMEDIES[(error as NodeJS.ErrnoException).code ?? ''];
      this.tell('warning', `cannot feed chronyd (${describeError(error)})${remedy ? `: ${remedy}` : ''}`);
    }
  }

  close(): void {
    this.socket.close();
  }

  private tell(level: 'info' | 'warning', news: string): void {
    if (news !== this.lastNews) this.log[level](news);
    this.lastNews = news;
  }
}

/** In the machine's own layout: a timeval, true time minus system time as a double, then four ints. */
function encodeSample(systemNs: bigint, correctionSeconds: number, leap: Leap): Buffer {
  const time = [systemNs / NS_PER_SECOND, (systemNs % NS_PER_SECOND) / 1000n];
  const [pulse, padding] = [0, 0];
  // A 32-bit system may have either size of time_t, so only its C library can tell.
  const hasShortTime = loadAddon()?.constants.SIZEOF_TIMEVAL === 8;
  const fields = [
    hasShortTime ? Int32Array.from(time, Number) : BigInt64Array.from(time),
    Float64Array.of(correctionSeconds),
    Int32Array.of(pulse, LEAP_CODES[leap], padding, SOCK_MAGIC),
  ];
  return Buffer.concat(fields.map(({ buffer }) => Buffer.from(buffer)));
}
