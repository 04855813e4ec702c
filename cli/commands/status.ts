import { setTimeout as sleep } from 'node:timers/promises';
import { findStatusSocket } from '../../client/status-socket.ts';
import { statusLines } from '../../daemon/monitor/status-text.ts';
import { wrapText } from '../../text/format.ts';
import { describeError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';
import { printLines, repaint, textColumns } from '../output/terminal.ts';
import { STATUS_SOCKET_FLAG } from '../parsing/flags.ts';
import { readStatus } from '../status-client.ts';

const WATCH_INTERVAL_MS = 1000;

/** If the daemon does not answer, as during a restart, the screen says so and the watch goes on. */
async function showScreen(socketPath: string): Promise<void> {
  const columns = textColumns(process.stdout);
  const lines = await readStatus(socketPath).then(
    (status) => statusLines(status, columns),
    (error) => wrapText('', describeError(error), columns),
  );
  if (process.stdout.isTTY) repaint([...lines, '', 'Updated every second. Ctrl-C quits.']);
  else printLines([...lines, '']);
}

async function showJsonLine(socketPath: string): Promise<void> {
  await readStatus(socketPath).then(
    (status) => printLines([JSON.stringify(status)]),
    (error) => process.stderr.write(`kptpd: ${describeError(error)}\n`),
  );
}

/** Runs until it is interrupted, or its reader has gone. */
async function watch(show: () => Promise<void>): Promise<void> {
  let hasReader = true;
  process.stdout.once('error', () => {
    hasReader = false;
  });
  while (hasReader) {
    await show();
    await sleep(WATCH_INTERVAL_MS);
  }
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('status_socket', STATUS_SOCKET_FLAG)
      .option('json', { type: 'boolean', describe: 'Print JSON; with --watch, one line for each update' })
      .option('watch', { type: 'boolean', alias: 'w', describe: 'Update every second' })
      .example('$0 status', 'Am I in sync, and why not?')
      .example('$0 status --json | jq .offsetSeconds', 'One figure, for a script'),

  async run(args) {
    const socketPath = (): string => args.status_socket ?? findStatusSocket();
    if (args.watch) {
      await watch(() => (args.json ? showJsonLine : showScreen)(socketPath()));
    } else {
      const status = await readStatus(socketPath());
      printLines(args.json ? [JSON.stringify(status, null, 2)] : statusLines(status, textColumns(process.stdout)));
    }
    return 0;
  },
});
