// The two kinds of reference clock through which an NTP daemon takes samples from another program.
import { NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import type { Addon } from '../../transport/sockets/addon.ts';
import { int32 } from '../../transport/sockets/c-types.ts';
import { openUnixDatagram } from '../../transport/sockets/unix-datagram.ts';

/** The addon's calls for the System V shared memory segment with a key. */
export interface SharedMemoryCalls {
  statSegment(key: number): { readonly sizeBytes: number; readonly attachCount: number };
  /** Other processes see each write before the next. */
  writeSegment(key: number, offset: number, bytes: Buffer): void;
}

export interface ReferenceSample {
  readonly systemNs: bigint;
  readonly trueNs: bigint;
  /** NTP's leap indicator. */
  readonly leapCode: number;
}

export interface ReferenceClock {
  /** What to do about each `code` of an error that `send` throws. */
  readonly remedies: Readonly<Record<string, string>>;
  send(sample: ReferenceSample): void;
  close(): void;
}

const SOCK_MAGIC = 0x534f434b;

/** "NTP0". */
const SHM_FIRST_KEY = 0x4e545030;
/** In this mode a reader drops a sample if the count changed while it was reading. */
const SHM_COUNTED_MODE = 1;
const SHM_SAMPLE_OFFSET = 8;
/** About a microsecond, as a power of two. */
const SHM_PRECISION = -20;
/** By the size of `struct shmTime`, which tells that of the reader's time_t. */
const SHM_LAYOUTS = new Map([
  [80, { hasShortTime: true, validOffset: 36 }],
  [96, { hasShortTime: false, validOffset: 48 }],
]);

const asTimeT = (values: bigint[], isShort: boolean): Buffer =>
  Buffer.from((isShort ? Int32Array.from(values, Number) : BigInt64Array.from(values)).buffer);

/** chrony's `refclock SOCK`. */
export function openSocketClock(addon: Addon, path: string): ReferenceClock {
  const socket = openUnixDatagram();
  // A 32-bit system may have either size of time_t, so only its C library can tell.
  const hasShortTime = addon.constants.SIZEOF_TIMEVAL === 8;
  return {
    remedies: {
      ENOENT: 'start chronyd with a "refclock SOCK" line for this path',
      ECONNREFUSED: 'start chronyd',
      EACCES: 'chronyd makes the socket for root only; let this user write to it',
    },
    send({ systemNs, trueNs, leapCode }): void {
      const [pulse, padding] = [0, 0];
      const fields = [
        asTimeT([systemNs / NS_PER_SECOND, (systemNs % NS_PER_SECOND) / 1000n], hasShortTime),
        Buffer.from(Float64Array.of(toSeconds(trueNs - systemNs)).buffer),
        ...[pulse, leapCode, padding, SOCK_MAGIC].map(int32),
      ];
      socket.send(Buffer.concat(fields), path);
    },
    close: () => socket.close(),
  };
}

/**
 * `refclock SHM`, which is also ntpd's driver 28. The reader makes the segment: one of ours could have an owner or a
 * size that keeps the reader from starting. It is looked up for each sample, so the reader may come and go.
 */
export function openSharedMemoryClock(addon: SharedMemoryCalls, segment: number): ReferenceClock {
  const key = (SHM_FIRST_KEY + segment) | 0;
  const write = (offset: number, ...fields: Buffer[]): void => addon.writeSegment(key, offset, Buffer.concat(fields));
  const startReader = `start chronyd with the line "refclock SHM ${segment}"; the unit kptpd stops it, and kptpd@NAME does not`;
  let count = 0;
  return {
    remedies: {
      ENOENT: startReader,
      EPIPE: startReader,
      EACCES: 'the segment is for root only; run as root, with CAP_IPC_OWNER, or as the unit kptpd@NAME',
    },
    send(sample): void {
      const { sizeBytes, attachCount } = addon.statSegment(key);
      if (attachCount === 0) throw Object.assign(new Error('nothing reads the segment'), { code: 'EPIPE' });
      const layout = SHM_LAYOUTS.get(sizeBytes);
      if (!layout) throw new Error(`the segment has ${sizeBytes} bytes, so it is no NTP daemon's`);
      count = (count + 1) | 0;
      write(layout.validOffset, int32(0));
      write(SHM_SAMPLE_OFFSET, ...segmentFields(sample, layout.hasShortTime));
      write(0, int32(SHM_COUNTED_MODE), int32(count));
      write(layout.validOffset, int32(1));
    },
    close(): void {},
  };
}

/** `struct shmTime` from its third field on, not yet marked valid. */
function segmentFields({ systemNs, trueNs, leapCode }: ReferenceSample, hasShortTime: boolean): Buffer[] {
  const seconds = (timeNs: bigint): Buffer => asTimeT([timeNs / NS_PER_SECOND], hasShortTime);
  const fraction = (timeNs: bigint, unitNs: bigint): Buffer => int32(Number((timeNs % NS_PER_SECOND) / unitNs));
  const padding = Buffer.alloc(hasShortTime ? 0 : 4);
  const [sampleCount, valid] = [0, 0];
  return [
    ...[seconds(trueNs), fraction(trueNs, 1000n), padding, seconds(systemNs), fraction(systemNs, 1000n)],
    ...[leapCode, SHM_PRECISION, sampleCount, valid].map(int32),
    ...[fraction(trueNs, 1n), fraction(systemNs, 1n)],
  ];
}
