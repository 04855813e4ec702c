import { UserError } from '../user-error.ts';

interface NumberFlag {
  readonly requiresArg: true;
  readonly describe: string;
  readonly coerce: (text: unknown) => number;
}

function numberFlag(name: string, describe: string, wanted: string, accepts: (value: number) => boolean): NumberFlag {
  const coerce = (given: unknown): number => {
    const text = String([given].flat().at(-1));
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (!accepts(value)) throw new UserError(`--${name} takes ${wanted}, not "${text}"`);
    return value;
  };
  return { requiresArg: true, describe, coerce };
}

export function wholeNumberFlag(name: string, describe: string, lowest: number, highest: number): NumberFlag {
  const accepts = (value: number): boolean => Number.isInteger(value) && value >= lowest && value <= highest;
  return numberFlag(name, describe, `a whole number from ${lowest} to ${highest}`, accepts);
}

export function secondsFlag(name: string, describe: string): NumberFlag {
  return numberFlag(
    name,
    describe,
    'seconds from 1e-12 to 1e9, such as 1e-6',
    (value) => value >= 1e-12 && value <= 1e9,
  );
}

export const SEED_FLAG = {
  ...wholeNumberFlag('seed', 'The same seed gives the same run', 0, 2 ** 32 - 1),
  default: 1,
} as const;
