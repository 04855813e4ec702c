import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';

export const SYSTEM_STATE_DIR = '/var/lib/kptpd';

export function defaultStateDir(env = process.env, uid = process.geteuid?.()): string {
  // systemd joins several directories with colons.
  const unitDirectory = env.STATE_DIRECTORY?.split(':')[0];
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
