import { closeSync } from 'node:fs';
import type { Addon, SocketOptionName } from './addon.ts';
import type { Batch } from './batch.ts';
import { int32 } from './c-types.ts';

// Positions in the answer to SO_MEMINFO.
const MEMINFO_QUEUED_BYTES = 0;
const MEMINFO_BUFFER_BYTES = 1;
const MEMINFO_DROPS = 8;

const memoryInfo = new Uint32Array(MEMINFO_DROPS + 1);
const memoryInfoBytes = Buffer.from(memoryInfo.buffer);

/** A datagram socket of the addon's, with the lifetime of its descriptor. */
export class Socket {
  private readonly addon: Addon;
  private fd: number;
  private watcher: object | undefined;

  constructor(addon: Addon, family: number) {
    this.addon = addon;
    this.fd = addon.socket(family, 0);
  }

  get isOpen(): boolean {
    return this.fd >= 0;
  }

  bind(address: Buffer): void {
    this.addon.bind(this.fd, address);
  }

  set(option: SocketOptionName, value: number | Buffer): void {
    const { constants } = this.addon;
    this.setAt(constants.SOL_SOCKET, constants[option], value);
  }

  setAt(level: number, option: number, value: number | Buffer): void {
    this.addon.setsockopt(this.fd, level, option, typeof value === 'number' ? int32(value) : value);
  }

  /** Asks for this much in each direction. Without CAP_NET_ADMIN the kernel grants only up to its own limit. */
  enlargeBuffers(bytes: number): void {
    for (const option of ['SO_RCVBUF', 'SO_SNDBUF'] as const) {
      try {
        this.set(`${option}FORCE`, bytes);
      } catch {
        this.set(option, bytes);
      }
    }
  }

  attachFilter(program: Buffer): void {
    this.addon.attachFilter(this.fd, program);
  }

  /** Returns how many slots it filled. */
  receive(batch: Batch): number {
    return Math.max(0, this.addon.recvmmsg(this.fd, batch.slots, batch.capacity, 0));
  }

  /** Reads sent packets that the kernel has handed back with their timestamps. Returns how many slots it filled. */
  receiveErrorQueue(batch: Batch): number {
    return Math.max(0, this.addon.recvmmsg(this.fd, batch.slots, batch.capacity, this.addon.constants.MSG_ERRQUEUE));
  }

  /** Sends the first `count` slots, going on past any that fail. Returns how many failed. */
  send(batch: Batch, count: number): number {
    let failed = 0;
    for (let next = 0; next < count; ) {
      const sent = this.addon.sendmmsg(this.fd, batch.slots, next, count - next);
      if (sent <= 0) failed++;
      next += Math.max(sent, 1);
    }
    return failed;
  }

  /** The share of the receive buffer that is in use. */
  backlog(): number {
    const info = this.memoryInfo();
    return (info[MEMINFO_QUEUED_BYTES] ?? 0) / (info[MEMINFO_BUFFER_BYTES] ?? 1);
  }

  /** Packets that the kernel has dropped instead of queueing them, modulo 2^32. */
  drops(): number {
    return this.memoryInfo()[MEMINFO_DROPS] ?? 0;
  }

  watch(onReady: () => void): void {
    this.watcher = this.addon.watch(this.fd, onReady);
  }

  close(): void {
    if (this.watcher) this.addon.unwatch(this.watcher);
    if (this.isOpen) closeSync(this.fd);
    this.fd = -1;
  }

  private memoryInfo(): Uint32Array {
    const { constants } = this.addon;
    this.addon.getsockopt(this.fd, constants.SOL_SOCKET, constants.SO_MEMINFO, memoryInfoBytes);
    return memoryInfo;
  }
}
