import { readFileSync } from 'node:fs';
import yargs from 'yargs';
import { keepEngineLight, keepMemorySmall } from '../daemon/process/v8-flags.ts';
import { plainText } from '../text/plain-text.ts';
import { UserError } from '../text/user-error.ts';
import type { Command } from './command.ts';
import { completeWord, splitJoinedFlags, withSuggestion } from './parsing/command-line.ts';

/** Each command is loaded only when it is named, which keeps the daemon small and the others quick to start. */
const COMMANDS: readonly [usage: string, summary: string, load: () => Promise<{ command: Command }>][] = [
  ['run', 'Run the daemon', () => import('./commands/run.ts')],
  ['demo', 'Watch a chain of daemons lock, over loopback, without root', () => import('./commands/demo/command.ts')],
  ['status', 'Say whether the daemon is in sync, and why not', () => import('./commands/status.ts')],
  [
    'tree',
    'Draw every clock under the grandmaster, and mark the first bad hop',
    () => import('./commands/tree/command.ts'),
  ],
  ['wait', 'Block until the error is under a limit', () => import('./commands/wait.ts')],
  ['now', 'Print PTP time with its error bounds', () => import('./commands/now.ts')],
  ['history', 'Say whether a past stretch of time was in sync', () => import('./commands/history/command.ts')],
  ['scan', 'List the masters and domains on a wire', () => import('./commands/scan/command.ts')],
  ['doctor', 'Name what on this host will cost accuracy', () => import('./commands/doctor/command.ts')],
  ['check-config [file]', 'Check a configuration file', () => import('./commands/check-config.ts')],
  ['install-service', 'Install the systemd units', () => import('./commands/install-service/command.ts')],
  ['compare <hosts..>', 'Cross-check clients that hear the same Sync', () => import('./commands/compare.ts')],
  ['simulate [file]', 'Run a scenario in simulated time', () => import('./commands/simulate/command.ts')],
  [
    'replay <file>',
    'Compare estimators on a recording, a capture or a CSV',
    () => import('./commands/replay/command.ts'),
  ],
  ['plan [file]', 'Forecast error, Sync rate and holdover', () => import('./commands/plan/command.ts')],
  ['paper [name]', 'Repeat a published experiment', () => import('./commands/paper.ts')],
];

const manifest: { version: string } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const words = splitJoinedFlags(process.argv.slice(2));
keepEngineLight();
if (words[0] === 'run') keepMemorySmall();

// yargs lays out the help text on every run, and wrapping it is slow.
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
  .completion('completion', 'Print a shell completion script', completeWord)
  .demandCommand(1, 'Name a command.')
  .recommendCommands()
  .strict()
  .wrap(asksForHelp ? Math.min(120, process.stdout.columns || 120) : null)
  .fail((message, error) => {
    throw message
      ? new UserError(`${withSuggestion(message, flagNames())}\nSee "kptpd --help" or "kptpd <command> --help".`)
      : error;
  });

/** The flags of the command that is being parsed. yargs's types leave `getOptions` out. */
function flagNames(): string[] {
  return Object.keys((parser as unknown as { getOptions(): { key: object } }).getOptions().key);
}

for (const [usage, summary, load] of COMMANDS) {
  parser.command(
    usage,
    summary,
    async (commandParser) => (await load()).command.flags(commandParser),
    async (args) => {
      process.exitCode = await (await load()).command.run(args);
    },
  );
}

// A reader such as `head` may close the pipe early, which is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

async function parseAndRun(): Promise<void> {
  await parser.parseAsync();
}

// The command is bundled as CommonJS, which has no top-level await.
parseAndRun().catch((error: unknown) => {
  // yargs wraps what a flag's `coerce` throws, and does not pass it to `fail`.
  if (!(error instanceof UserError || (error instanceof Error && error.name === 'YError'))) throw error;
  // A message may hold a path from a file, or a parser's excerpt of one.
  process.stderr.write(`kptpd: ${error.message.split('\n').map(plainText).join('\n')}\n`);
  process.exitCode = 1;
});
