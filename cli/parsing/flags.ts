import type { Options } from 'yargs';
import { SYSTEM_STATUS_SOCKET } from '../../client/status-socket.ts';
import { UserError } from '../../text/user-error.ts';

/** Just under 2^31 ms, the longest timeout that Node supports. */
const LONGEST_WAIT_SECONDS = 2_000_000;

/** It has no `type`: with `number`, yargs would turn a mistake into NaN before it could be quoted. */
interface NumberFlag {
  readonly requiresArg: true;
  readonly describe: string;
  readonly coerce: (given: unknown) => number;
}

/** A flag that is given twice arrives as an array. */
function lastOf(given: unknown): string {
  return String([given].flat().at(-1) ?? '');
}

function numberFlag(name: string, describe: string, wanted: string, accepts: (value: number) => boolean): NumberFlag {
  const coerce = (given: unknown): number => {
    const text = lastOf(given);
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (!accepts(value)) throw new UserError(`--${name} takes ${wanted}, not "${text}".`);
    return value;
  };
  return { requiresArg: true, describe, coerce };
}

export function wholeNumberFlag(name: string, describe: string, lowest: number, highest: number): NumberFlag {
  const accepts = (value: number): boolean => Number.isInteger(value) && value >= lowest && value <= highest;
  return numberFlag(name, describe, `a whole number from ${lowest} to ${highest}`, accepts);
}

export function secondsFlag(name: string, describe: string, lowest = 0, highest = LONGEST_WAIT_SECONDS): NumberFlag {
  const accepts = (value: number): boolean => value >= lowest && value <= highest;
  return numberFlag(name, describe, `a number of seconds from ${lowest} to ${highest}, such as 0.5 or 1e-4`, accepts);
}

export function textFlag(
  name: string,
  describe: string,
): { type: 'string'; requiresArg: true; describe: string; coerce(given: unknown): string } {
  const coerce = (given: unknown): string => {
    if (lastOf(given) === '') throw new UserError(`--${name} needs a value.`);
    return lastOf(given);
  };
  return { type: 'string', requiresArg: true, describe, coerce };
}

export const SEED_FLAG = {
  ...wholeNumberFlag('seed', 'The same seed gives the same run', 0, 2 ** 32 - 1),
  default: 1,
} as const;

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

/** yargs turns a positional `-`, for standard input, into an empty string. */
export function filePathOf(positional: string): string {
  return positional === '' ? '-' : positional;
}
