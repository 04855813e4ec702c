import { UserError } from '../user-error.ts';

interface NumberFlag {
  readonly type: 'string';
  readonly requiresArg: true;
  readonly describe: string;
  readonly coerce: (text: unknown) => number;
}

function numberFlag(name: string, describe: string, wanted: string, accepts: (value: number) => boolean): NumberFlag {
  const coerce = (text: unknown): number => {
    const value = String(text).trim() === '' ? Number.NaN : Number(text);
    if (!accepts(value)) throw new UserError(`--${name} takes ${wanted}, not "${text}"`);
    return value;
  };
  return { type: 'string', requiresArg: true, describe, coerce };
}

export function wholeNumberFlag(name: string, describe: string, lowest: number, highest: number): NumberFlag {
  const accepts = (value: number): boolean => Number.isInteger(value) && value >= lowest && value <= highest;
  return numberFlag(name, describe, `a whole number from ${lowest} to ${highest}`, accepts);
}

export function secondsFlag(name: string, describe: string): NumberFlag {
  return numberFlag(name, describe, 'seconds above 0, such as 1e-6', (value) => value > 0 && Number.isFinite(value));
}

export const SEED_FLAG = {
  ...wholeNumberFlag('seed', 'The same seed gives the same run', 0, 2 ** 32 - 1),
  default: 1,
} as const;
