import { chmodSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { UserError } from '../../text/user-error.ts';

/** The room in sockaddr_un. Node cuts a longer path short without a word. */
export const MAX_SOCKET_PATH_BYTES = 107;

/** Only a socket with no owner refuses; a live datagram socket answers a stream with EPROTOTYPE. */
function isAbandoned(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect({ path }, () => {
      probe.destroy();
      resolve(false);
    });
    probe.on('error', (error: NodeJS.ErrnoException) =>
      resolve(error.code === 'ECONNREFUSED' || error.code === 'ENOENT'),
    );
  });
}

/**
 * Makes `path` ready for a Unix socket of either type: makes its folder, and removes a socket that a dead process
 * left. Throws rather than remove a live socket or any other file.
 */
export async function freeSocketPath(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES) {
    throw new UserError(`the path is longer than the ${MAX_SOCKET_PATH_BYTES} bytes that a socket allows`);
  }
  // Under a strict umask, a new folder would hide the socket from other users.
  if (mkdirSync(dirname(path), { recursive: true })) chmodSync(dirname(path), 0o755);
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return;
  if (!existing.isSocket()) throw new UserError('a file that is not a socket is in the way');
  if (!(await isAbandoned(path))) throw new UserError('another running program has it');
  rmSync(path, { force: true });
}
