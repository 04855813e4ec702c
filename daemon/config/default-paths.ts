import { existsSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';

export const SYSTEM_STATUS_SOCKET = '/run/kptpd/status.sock';
export const SYSTEM_STATE_DIR = '/var/lib/kptpd';

type Environment = Readonly<Record<string, string | undefined>>;

/** systemd joins several directories with colons. */
function firstOf(directories: string | undefined): string | undefined {
  return directories?.split(':')[0] || undefined;
}

export function defaultStatusSocket(env: Environment = process.env, uid = process.geteuid?.()): string {
  const unitDirectory = firstOf(env.RUNTIME_DIRECTORY);
  if (unitDirectory) return join(unitDirectory, 'status.sock');
  if (uid === 0) return SYSTEM_STATUS_SOCKET;
  const directory = env.XDG_RUNTIME_DIR ? join(env.XDG_RUNTIME_DIR, 'kptpd') : join(tmpdir(), `kptpd-${uid}`);
  return join(directory, 'status.sock');
}

export function defaultStateDir(env: Environment = process.env, uid = process.geteuid?.()): string {
  const unitDirectory = firstOf(env.STATE_DIRECTORY);
  if (unitDirectory) return unitDirectory;
  if (uid === 0) return SYSTEM_STATE_DIR;
  return join(env.XDG_STATE_HOME || join(env.HOME || homeOrTemporary(), '.local/state'), 'kptpd');
}

/** A container may run under a user id that has no entry in the password file. */
function homeOrTemporary(): string {
  try {
    return homedir();
  } catch {
    return tmpdir();
  }
}

/** Where to ask when no socket is named: this user's own daemon if there is one, or else the system's. */
export function findStatusSocket(): string {
  const own = defaultStatusSocket();
  return existsSync(own) ? own : SYSTEM_STATUS_SOCKET;
}
