import type { Options } from 'yargs';
import { SYSTEM_STATUS_SOCKET } from '../../client/status-socket.ts';
import { UserError } from '../user-error.ts';

/** Node's timers hold 2^31 ms. */
const MAX_SECONDS = 2_000_000;

/** A flag that is given twice arrives as an array. */
function lastOf(given: unknown): string {
  return String([given].flat().at(-1) ?? '');
}

export const STATUS_SOCKET_FLAG = {
  type: 'string',
  requiresArg: true,
  describe: "The daemon's status socket",
  defaultDescription: `this user's own daemon, or else ${SYSTEM_STATUS_SOCKET}`,
  coerce: (given: unknown): string => {
    if (lastOf(given) === '') throw new UserError('--status_socket takes a path.');
    return lastOf(given);
  },
} as const satisfies Options;

export function secondsFlag(
  name: string,
  defaultSeconds: number,
  describe: string,
): Options & { default: number; coerce: (given: unknown) => number } {
  const coerce = (given: unknown): number => {
    const text = lastOf(given);
    const seconds = text.trim() === '' ? Number.NaN : Number(text);
    if (seconds >= 0 && seconds <= MAX_SECONDS) return seconds;
    throw new UserError(
      `--${name} takes a number of seconds from 0 to ${MAX_SECONDS}, such as 0.5 or 1e-4, not "${text}".`,
    );
  };
  // With the type `number`, yargs would turn a mistake into NaN before it could be quoted.
  return { requiresArg: true, default: defaultSeconds, describe, coerce };
}
