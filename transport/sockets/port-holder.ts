import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { endianness } from 'node:os';

export interface PortHolder {
  readonly port: number;
  /** Such as `ptpd (pid 412)`. Undefined if the process belongs to a user whose files we may not read. */
  readonly process: string | undefined;
  readonly uid: number;
}

interface UdpSocket {
  readonly address: Buffer;
  readonly port: number;
  readonly uid: number;
  readonly inode: string;
}

/** Another process's socket on one of these UDP ports. With `address`, one that stands in the way of binding it. */
export function findPortHolder(ports: readonly number[], address?: Buffer): PortHolder | undefined {
  const ownSockets = socketsOf('self');
  const socket = [...udpSockets('udp'), ...udpSockets('udp6')].find(
    (candidate) =>
      ports.includes(candidate.port) &&
      !ownSockets.includes(candidate.inode) &&
      (!address || candidate.address.equals(address) || candidate.address.every((byte) => byte === 0)),
  );
  if (!socket) return undefined;

  const pids = orElse(() => readdirSync('/proc'), []).filter((name) => /^\d+$/.test(name));
  const pid = pids.find((candidate) => socketsOf(candidate).includes(socket.inode));
  const name = pid && orElse(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim(), 'a process');
  return { port: socket.port, process: pid && `${name} (pid ${pid})`, uid: socket.uid };
}

function udpSockets(table: string): UdpSocket[] {
  const rows = orElse(() => readFileSync(`/proc/net/${table}`, 'utf8').trim().split('\n'), []).slice(1);
  return rows.map((row) => {
    const [, local = '', , , , , , uid, , inode = ''] = row.trim().split(/\s+/);
    const [words = '', port = ''] = local.split(':');
    // The address is printed as 32-bit words in the host's byte order.
    const address = Buffer.from(words, 'hex');
    if (endianness() === 'LE') address.swap32();
    return { address, port: Number.parseInt(port, 16), uid: Number(uid), inode };
  });
}

/** The inodes of a process's sockets. */
function socketsOf(pid: string): string[] {
  return orElse(() => readdirSync(`/proc/${pid}/fd`), []).flatMap(
    (fd) => /^socket:\[(\d+)\]$/.exec(orElse(() => readlinkSync(`/proc/${pid}/fd/${fd}`), ''))?.[1] ?? [],
  );
}

/** Processes come and go while we read, and most are not ours to read. */
function orElse<Value>(read: () => Value, otherwise: Value): Value {
  try {
    return read();
  } catch {
    return otherwise;
  }
}
