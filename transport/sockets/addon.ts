import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

export const CLOCK_REALTIME = 0;
export const CLOCK_MONOTONIC = 1;
export const CLOCK_MONOTONIC_RAW = 4;
export const CLOCK_BOOTTIME = 7;

export type SocketOptionName =
  | 'SO_BINDTODEVICE'
  | 'SO_MEMINFO'
  | 'SO_PRIORITY'
  | 'SO_RCVBUF'
  | 'SO_RCVBUFFORCE'
  | 'SO_REUSEADDR'
  | 'SO_SNDBUF'
  | 'SO_SNDBUFFORCE'
  | 'SO_TIMESTAMPING';

/**
 * The system calls in `native/` that the transport needs. None blocks. A failure throws an error with `code`, unless the
 * entry says otherwise.
 */
export interface Addon {
  readonly constants: Readonly<Record<SocketOptionName | 'SOL_SOCKET' | 'MSG_ERRQUEUE' | 'SIZEOF_TIMEVAL', number>>;

  /** Nanoseconds on one of the `CLOCK_` clocks. */
  clockGettime(clock: number): bigint;

  /** Has malloc keep one arena for all threads, and hand back free blocks above this size. Only glibc needs it. */
  limitMalloc(bytes: number): void;
  /** Also hands back the free pages that lie between blocks in use. */
  trimMalloc(spareBytes: number): void;

  /** Opens a datagram socket and returns its descriptor. */
  socket(family: number, protocol: number): number;
  bind(fd: number, address: Buffer): void;
  setsockopt(fd: number, level: number, option: number, value: Buffer): void;
  getsockopt(fd: number, level: number, option: number, value: Buffer): void;
  /** Replaces the socket's filter with a classic BPF program. */
  attachFilter(fd: number, program: Buffer): void;
  /** An ioctl that reads a `struct ifreq`. Returns the union that follows the name. */
  queryInterface(fd: number, request: number, name: Buffer): Buffer;

  /** Fills the first slots of a `Batch`. Returns how many, or minus errno. */
  recvmmsg(fd: number, slots: Buffer, count: number, flags: number): number;
  /** Sends slots of a `Batch`, up to the first that fails. Returns how many, or minus errno. */
  sendmmsg(fd: number, slots: Buffer, first: number, count: number): number;

  /** Calls back once in each turn of the event loop while the socket has something to read. */
  watch(fd: number, onReady: () => void): object;
  unwatch(watcher: object): void;
}

let attempt: { addon?: Addon; failure?: string } | undefined;

/**
 * Undefined where the addon was not built, or was built for another machine. `More` declares calls that the caller
 * alone uses.
 */
export function loadAddon<More = unknown>(): (Addon & More) | undefined {
  attempt ??= tryLoading();
  return attempt.addon as (Addon & More) | undefined;
}

/** Why `loadAddon` gave nothing. */
export function addonFailure(): string | undefined {
  attempt ??= tryLoading();
  return attempt.failure;
}

function tryLoading(): { addon?: Addon; failure?: string } {
  // The compiled file lies one folder deeper than its source.
  const folder = ['../../native', '../../../native'].map((path) => new URL(path, import.meta.url)).find(existsSync);
  if (!folder) return { failure: 'it was not built' };
  try {
    const loadBuild: (folder: string) => Addon = createRequire(import.meta.url)('node-gyp-build');
    return { addon: loadBuild(fileURLToPath(folder)) };
  } catch (error) {
    return { failure: (error as Error).message.replace(/\n.*/s, '') };
  }
}
