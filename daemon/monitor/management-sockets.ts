import { chmodSync, rmSync } from 'node:fs';
import type { PtpNode } from '../../protocol/ptp-node.ts';
import { describeError } from '../../text/user-error.ts';
import { SendQueue } from '../../transport/sockets/send-queue.ts';
import { openUnixDatagram } from '../../transport/sockets/unix-datagram.ts';
import { type DaemonSettings, DEFAULT_DAEMON_SETTINGS } from '../config/daemon-settings.ts';
import type { Log } from '../log/log.ts';
import { freeSocketPath } from './socket-path.ts';

const SOCKETS = [
  { option: 'uds_address', modeOption: 'uds_file_mode', access: 'write' },
  { option: 'uds_ro_address', modeOption: 'uds_ro_file_mode', access: 'read' },
] as const;

type Answer = (request: Buffer, onResponse: (response: Buffer) => void) => Buffer[];

/** Serves `pmc -u`. A socket that cannot be opened costs only a message. Resolves to what closes them. */
export async function openManagementSockets(settings: DaemonSettings, node: PtpNode, log: Log): Promise<() => void> {
  const closers: (() => void)[] = [];
  for (const { option, modeOption, access } of SOCKETS) {
    const path = settings[option];
    if (path === '') continue;
    try {
      // Anyone may use the read-only socket, so nothing is sent to the network on its behalf.
      const answer: Answer = (request, onResponse) =>
        node.manage(request, access, access === 'write' ? onResponse : undefined);
      closers.push(await listen(path, settings[modeOption], answer, log));
    } catch (error) {
      // An unprivileged user cannot write where ptp4l keeps its sockets, and mostly does not want them.
      const level = path === DEFAULT_DAEMON_SETTINGS[option] && process.getuid?.() !== 0 ? 'debug' : 'warning';
      log[level](`pmc cannot reach this daemon at ${path}: ${describeError(error)}. Set ${option} to another path.`);
    }
  }
  return () => {
    for (const close of closers) close();
  };
}

async function listen(path: string, mode: number, answer: Answer, log: Log): Promise<() => void> {
  await freeSocketPath(path);
  const socket = openUnixDatagram({
    path,
    onMessage(request, from) {
      if (from === undefined) return;
      // Another clock may respond after pmc has stopped waiting, and a subscriber may end without a word.
      const replies = answer(request, (response) => queue.send(response, from, lossLogger(from, 'debug')));
      for (const reply of replies) queue.send(reply, from, lossLogger(from, 'warning'));
    },
  });
  const queue = new SendQueue(socket);
  const lossLogger = (to: string, level: 'debug' | 'warning') => (error: unknown) =>
    log[level](`Cannot answer pmc at ${to}: ${describeError(error)}`);
  chmodSync(path, mode);
  return () => {
    queue.close();
    socket.close();
    rmSync(path, { force: true });
  };
}
