// What the command line needs beyond yargs.
import type { FallbackCompletionFunction } from 'yargs';
import { suggest } from '../../text/findings.ts';

const COMMANDS_WITH_SHORT_FLAGS = ['run', 'check-config', 'scan', 'doctor', 'install-service'];

/** ptp4l also takes a short flag joined to its value, as in `-ieth0`, which yargs would read as five flags. */
export function splitJoinedFlags(words: readonly string[]): string[] {
  if (!COMMANDS_WITH_SHORT_FLAGS.includes(words[0] ?? '')) return [...words];
  return words.flatMap((word) => /^(-[iflp])([^=].*)$/.exec(word)?.slice(1) ?? word);
}

/** Adds the nearest name to yargs's message about one unknown flag. */
export function withSuggestion(message: string, flagNames: readonly string[]): string {
  const [, unknown] = /^Unknown argument: (\S{2,})$/.exec(message) ?? [];
  const longFlags = flagNames.filter((name) => name.length > 1).map((name) => `--${name}`);
  return unknown === undefined || longFlags.length === 0 ? message : message + suggest(`--${unknown}`, longFlags);
}

/** yargs's own completion, which would offer `-4` as `--4`. Under zsh, a colon and a description follow each offer. */
export const completeWord: FallbackCompletionFunction = (_word, _args, complete, done) =>
  complete((_error, offers = []) => done(offers.map((offer) => offer.replace(/^--(?=\w(:|$))/, '-'))));
