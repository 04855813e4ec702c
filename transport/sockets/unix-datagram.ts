import { closeSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { type Addon, addonFailure, loadAddon } from './addon.ts';
import { Batch, MAX_PAYLOAD_BYTES } from './batch.ts';
import { uint16 } from './c-types.ts';

const AF_UNIX = 1;
const MAX_PATH_BYTES = 107;
const DATAGRAMS_PER_TURN = 8;

/** A Unix datagram socket, which Node lacks. A path that starts with `@` is an abstract name. */
export interface UnixDatagramSocket {
  /** Never blocks. Throws an error with `code`: ENOENT or ECONNREFUSED if nobody listens, EAGAIN if nobody reads. */
  send(bytes: Buffer, path: string): void;
  /** Leaves a bound socket's file for its owner to remove. */
  close(): void;
}

export interface UnixListener {
  readonly path: string;
  /** `bytes` is valid during the call only. `from` is undefined if the sender is unbound and cannot be answered. */
  readonly onMessage: (bytes: Buffer, from: string | undefined) => void;
}

/** With a listener the socket is bound, and keeps the process alive until it is closed. Throws without the addon. */
export function openUnixDatagram(listener?: UnixListener): UnixDatagramSocket {
  const addon = loadAddon();
  if (!addon) throw new Error(`Unix datagram sockets need the native addon, which did not load: ${addonFailure()}`);

  let fd = addon.socket(AF_UNIX, 0);
  let watcher: object | undefined;
  const close = (): void => {
    if (watcher) addon.unwatch(watcher);
    if (fd >= 0) closeSync(fd);
    fd = -1;
  };
  try {
    if (listener) watcher = listen(addon, fd, listener);
  } catch (error) {
    close();
    throw error;
  }

  const outgoing = new Batch(1);
  const send = (bytes: Buffer, path: string): void => {
    if (bytes.length > MAX_PAYLOAD_BYTES) throw systemError('EMSGSIZE', path);
    outgoing.put(0, bytes, socketAddress(path));
    const result = addon.sendmmsg(fd, outgoing.slots, 0, 1);
    if (result < 0) throw systemError(getSystemErrorName(result), path);
  };
  return { send, close };
}

function listen(addon: Addon, fd: number, { path, onMessage }: UnixListener): object {
  const incoming = new Batch(DATAGRAMS_PER_TURN);
  addon.bind(fd, socketAddress(path));
  return addon.watch(fd, () => {
    const count = addon.recvmmsg(fd, incoming.slots, incoming.capacity, 0);
    for (let slot = 0; slot < count; slot++) {
      const bytes = incoming.payload(slot);
      if (bytes) onMessage(bytes, pathOf(incoming.address(slot)));
    }
  });
}

function socketAddress(path: string): Buffer {
  const name = Buffer.from(path.replace(/^@/, '\0'));
  if (name.length > MAX_PATH_BYTES) throw systemError('ENAMETOOLONG', path);
  return Buffer.concat([uint16(AF_UNIX), name]);
}

function pathOf(address: Buffer): string | undefined {
  const name = address.toString('utf8', 2);
  if (name.startsWith('\0')) return `@${name.slice(1)}`;
  // A relative path that starts with @ must not read as an abstract name.
  return name.split('\0')[0]?.replace(/^@/, './@') || undefined;
}

function systemError(code: string, path: string): NodeJS.ErrnoException {
  return Object.assign(new Error(`${code}: ${path}`), { code, path });
}
