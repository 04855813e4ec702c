import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const SYSTEM_STATUS_SOCKET = '/run/kptpd/status.sock';

/** Where a daemon that this user starts will listen. */
export function defaultStatusSocket(env = process.env, uid = process.geteuid?.()): string {
  // systemd joins several directories with colons.
  const unitDirectory = env.RUNTIME_DIRECTORY?.split(':')[0];
  if (unitDirectory) return join(unitDirectory, 'status.sock');
  if (uid === 0) return SYSTEM_STATUS_SOCKET;
  const directory = env.XDG_RUNTIME_DIR ? join(env.XDG_RUNTIME_DIR, 'kptpd') : join(tmpdir(), `kptpd-${uid}`);
  return join(directory, 'status.sock');
}

/** Where to ask when no socket is named: this user's own daemon if there is one, or else the system's. */
export function findStatusSocket(): string {
  const own = defaultStatusSocket();
  return existsSync(own) ? own : SYSTEM_STATUS_SOCKET;
}
