import type { Argv } from 'yargs';

/** What each module in commands/ exports as `command`. Only the one that was asked for is loaded. */
export interface Command<Arguments = unknown> {
  /** Declares positionals, flags and examples. */
  flags(parser: Argv): Argv<Arguments>;
  /** Resolves to the exit code. */
  run(args: Arguments): Promise<number>;
}

/** Infers the type of `run`'s arguments from `flags`. */
export function defineCommand<Arguments>(command: Command<Arguments>): Command<Arguments> {
  return command;
}
