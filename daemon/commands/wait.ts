import { setTimeout as sleep } from 'node:timers/promises';
import { findStatusSocket } from '../../client/status-socket.ts';
import { STATUS_SOCKET_FLAG, secondsFlag } from '../command-flags.ts';
import { readStatus } from '../monitor/client.ts';
import { formatSeconds } from '../monitor/format.ts';
import type { Status } from '../monitor/status.ts';
import { findingLines, headline } from '../monitor/status-text.ts';
import { printLines, textColumns } from '../monitor/terminal.ts';
import { describeError, UserError } from '../user-error.ts';
import { defineCommand } from './command.ts';

const POLL_INTERVAL_MS = 250;
const ANSWER_SECONDS = 3;

function hasTime(status: Status): boolean {
  return status.state !== 'unlocked' && !status.alarms.includes('default_grandmaster');
}

/** Why the wait is not over yet; undefined once it is. */
function obstacle(status: Status, maxErrorSeconds: number): string | undefined {
  const boundSeconds = hasTime(status) ? status.errorBoundSeconds : null;
  if (boundSeconds !== null && boundSeconds <= maxErrorSeconds) return undefined;
  const summary =
    boundSeconds === null
      ? `${headline(status)}.`
      : `The error bound is ${formatSeconds(boundSeconds)}, above the limit of ${formatSeconds(maxErrorSeconds)}.`;
  const columns = textColumns(process.stderr);
  return [summary, ...status.diagnosis.flatMap((finding) => findingLines(finding, columns))].join('\n');
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('status_socket', STATUS_SOCKET_FLAG)
      .option('max_error', { ...secondsFlag('max_error', 'Seconds that the error bound may be at most'), default: 0.1 })
      .option('timeout', { ...secondsFlag('timeout', 'Seconds after which to fail; 0 waits for ever'), default: 60 })
      .example('$0 wait --max_error 0.001 && start-lidar', 'Start once the clock is surely within 1 ms'),

  async run(args) {
    const deadlineMs = args.timeout === 0 ? Number.POSITIVE_INFINITY : performance.now() + args.timeout * 1000;
    for (;;) {
      // A daemon that does not answer may not have started yet.
      const status = await readStatus(args.status_socket ?? findStatusSocket(), ANSWER_SECONDS).catch(describeError);
      const reason = typeof status === 'string' ? status : obstacle(status, args.max_error);
      if (typeof status !== 'string' && reason === undefined) {
        printLines([headline(status)]);
        return 0;
      }
      if (performance.now() >= deadlineMs) throw new UserError(`Timed out after ${args.timeout} s. ${reason}`);
      await sleep(POLL_INTERVAL_MS);
    }
  },
});
