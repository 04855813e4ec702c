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
  const socket = udpSockets().find(
    (candidate) =>
      ports.includes(candidate.port) &&
      !ownSockets.includes(candidate.inode) &&
      (!address || candidate.address.equals(address) || candidate.address.every((byte) => byte === 0)),
  );
  if (!socket) return undefined;

  return { port: socket.port, process: holdersOf([socket.inode]).get(socket.inode), uid: socket.uid };
}

/** The process that has each socket, as `ptpd (pid 412)`, where we may see it. This reads every process's files. */
export function holdersOf(inodes: readonly string[]): Map<string, string> {
  const holders = new Map<string, string>();
  for (const pid of orElse(() => readdirSync('/proc'), []).filter((name) => /^\d+$/.test(name))) {
    for (const inode of socketsOf(pid).filter((each) => inodes.includes(each))) {
      holders.set(inode, `${orElse(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim(), 'a process')} (pid ${pid})`);
    }
  }
  return holders;
}

/** The rows of a table in /proc/net, split into fields. */
export function netTable(name: string): string[][] {
  const rows = orElse(() => readFileSync(`/proc/net/${name}`, 'utf8').trim().split('\n'), []);
  return rows.map((row) => row.trim().split(/\s+/));
}

export function udpSockets(): UdpSocket[] {
  return ['udp', 'udp6']
    .flatMap((name) => netTable(name).slice(1))
    .map((row) => {
      const [, local = '', , , , , , uid, , inode = ''] = row;
      const [words = '', port = ''] = local.split(':');
      // The address is printed as 32-bit words in the host's byte order.
      const address = Buffer.from(words, 'hex');
      if (endianness() === 'LE') address.swap32();
      return { address, port: Number.parseInt(port, 16), uid: Number(uid), inode };
    });
}

/** The inodes of a process's sockets. */
export function socketsOf(pid: string): string[] {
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
