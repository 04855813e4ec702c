import { setTimeout as sleep } from 'node:timers/promises';
import { findStatusSocket } from '../../client/status-socket.ts';
import type { Finding, FindingCode } from '../../daemon/monitor/diagnosis/finding.ts';
import { hasTime, type Status } from '../../daemon/monitor/status.ts';
import { findingLines, headline } from '../../daemon/monitor/status-text.ts';
import { formatSeconds } from '../../text/format.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';
import { printLines, textColumns } from '../output/terminal.ts';
import { STATUS_SOCKET_FLAG, secondsFlag } from '../parsing/flags.ts';
import { readStatus } from '../status-client.ts';

const POLL_INTERVAL_MS = 250;
const ANSWER_SECONDS = 3;

const STAND_IN_CODES: readonly FindingCode[] = ['default_grandmaster', 'stand_in_grandmaster'];

interface Conditions {
  readonly max_error: number;
  readonly relative: boolean | undefined;
  readonly configured_grandmaster: boolean | undefined;
}

/** Why the wait is not over yet; undefined once it is. */
function obstacle(status: Status, { max_error, relative, configured_grandmaster }: Conditions): string | undefined {
  if (relative && status.relativeBoundSeconds === undefined) return 'The daemon is too old for --relative: restart it.';
  const absoluteSeconds = hasTime(status) ? status.errorBoundSeconds : null;
  const boundSeconds = relative ? status.relativeBoundSeconds : absoluteSeconds;
  if (boundSeconds === null) return `${headline(status)}.`;
  if (configured_grandmaster && status.diagnosis.some(isAboutStandIn))
    return 'The grandmaster was not configured as one.';
  if (boundSeconds <= max_error) return undefined;
  return `The error bound is ${formatSeconds(boundSeconds)}, above the limit of ${formatSeconds(max_error)}.`;
}

function describeAgreement({ relativeBoundSeconds, grandmaster, master }: Status): string {
  if (relativeBoundSeconds === 0) return 'In agreement: the other clocks follow this one';
  const leader = master && grandmaster ? grandmaster.identity : 'the last master';
  return `In agreement: within ${formatSeconds(relativeBoundSeconds ?? 0)} of ${leader}`;
}

function isAboutStandIn({ code }: Finding): boolean {
  return STAND_IN_CODES.includes(code);
}

function explain(findings: readonly Finding[], stream: NodeJS.WriteStream): string[] {
  return findings.flatMap((finding) => findingLines(finding, textColumns(stream)));
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('status_socket', STATUS_SOCKET_FLAG)
      .option('max_error', { ...secondsFlag('max_error', 'Seconds that the error bound may be at most'), default: 0.1 })
      .option('timeout', { ...secondsFlag('timeout', 'Seconds after which to fail; 0 waits for ever'), default: 60 })
      .option('relative', {
        type: 'boolean',
        describe: 'Ask only that this clock agrees with the one that leads, whose date may be wrong',
      })
      .option('configured_grandmaster', {
        type: 'boolean',
        describe: 'Do not accept a kptpd that leads for want of a better clock, even if its clock is synchronised',
      })
      .example('$0 wait --max_error 0.001 && start-lidar', 'Start once the clock is surely within 1 ms'),

  async run(args) {
    const deadlineMs = args.timeout === 0 ? Number.POSITIVE_INFINITY : performance.now() + args.timeout * 1000;
    for (;;) {
      // A daemon that does not answer may not have started yet.
      const status = await readStatus(args.status_socket ?? findStatusSocket(), ANSWER_SECONDS).catch(describeError);
      const reason = typeof status === 'string' ? status : obstacle(status, args);
      const diagnosis = typeof status === 'string' ? [] : status.diagnosis;
      if (typeof status !== 'string' && reason === undefined) {
        const standIn = explain(diagnosis.filter(isAboutStandIn), process.stdout);
        printLines(args.relative ? [describeAgreement(status)] : [headline(status), ...standIn]);
        return 0;
      }
      if (performance.now() >= deadlineMs) {
        throw new UserError(
          [`Timed out after ${args.timeout} s. ${reason}`, ...explain(diagnosis, process.stderr)].join('\n'),
        );
      }
      await sleep(POLL_INTERVAL_MS);
    }
  },
});
