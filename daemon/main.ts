#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { splitJoinedFlags, withSuggestion } from './command-line.ts';
import type { Command } from './commands/command.ts';
import { keepEngineLight, keepMemorySmall } from './footprint.ts';
import { plainText } from './log/plain-text.ts';
import { UserError } from './user-error.ts';

/** Usage and summary of each command. The first word names its file in `commands/`. */
const COMMANDS: Record<string, string> = {
  run: 'Run the daemon',
  demo: 'Watch a chain of daemons lock, over loopback, without root',
  status: 'Say whether the daemon is in sync, and why not',
  wait: 'Block until the error is under a limit',
  now: 'Print PTP time with its error bounds',
  scan: 'List the masters and domains on a wire',
  'check-config [file]': 'Check a configuration file',
  'install-service': 'Install the systemd units',
  'compare <hosts..>': 'Cross-check clients that hear the same Sync',
  'simulate [file]': 'Run a scenario in simulated time',
  'replay <file>': 'Compare estimators on a recording or a CSV',
  'plan [file]': 'Forecast error, Sync rate and holdover',
  'paper [name]': 'Repeat a published experiment',
};

async function loadCommand(usage: string): Promise<Command> {
  const module: { command: Command } = await import(`./commands/${usage.split(' ')[0]}.js`);
  return module.command;
}

const manifest: { version: string } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const words = splitJoinedFlags(process.argv.slice(2));
keepEngineLight();
if (words[0] === 'run') keepMemorySmall();
const { default: yargs } = await import('yargs');

// yargs lays out the help text on every run, and wrapping it costs 0.1 s and 3 MiB.
const asksForHelp = words.some((word) => ['--help', '-h', 'help'].includes(word));

const parser = yargs(words)
  .scriptName('kptpd')
  .usage('A PTP (IEEE 1588) daemon for hosts without timestamping hardware.\n\nUsage: $0 <command> [options]')
  .parserConfiguration({
    'camel-case-expansion': false,
    'dot-notation': false,
    'greedy-arrays': false,
    'nargs-eats-options': true,
  })
  .version(manifest.version)
  .alias('help', 'h')
  .completion('completion', 'Print a shell completion script')
  .demandCommand(1, 'Name a command.')
  .recommendCommands()
  .strict()
  .wrap(asksForHelp ? Math.min(120, process.stdout.columns || 120) : null)
  .fail((message, error) => {
    throw message
      ? new UserError(`${withSuggestion(message, flagNames())}\nSee "kptpd --help" or "kptpd <command> --help".`)
      : error;
  });

/** Of the command that is being read. yargs's types leave this method out. */
function flagNames(): string[] {
  return Object.keys((parser as unknown as { getOptions(): { key: object } }).getOptions().key);
}

for (const [usage, summary] of Object.entries(COMMANDS)) {
  parser.command(
    usage,
    summary,
    async (commandParser) => (await loadCommand(usage)).flags(commandParser),
    async (args) => {
      process.exitCode = await (await loadCommand(usage)).run(args);
    },
  );
}

// A reader that has gone, such as `head`, is no fault of ours.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await parser.parseAsync();
} catch (error) {
  // yargs wraps what a flag's `coerce` throws, and does not pass it to `fail`.
  if (!(error instanceof UserError || (error instanceof Error && error.name === 'YError'))) throw error;
  // A message may hold a path from a file, or a parser's excerpt of one.
  process.stderr.write(`kptpd: ${error.message.split('\n').map(plainText).join('\n')}\n`);
  process.exitCode = 1;
}
