import { withNsAsText } from '../../client/fields.ts';
import { type BoundedTime, PtpClock } from '../../client/index.ts';
import { NS_PER_SECOND, toSeconds } from '../../servo/units.ts';
import { formatSeconds, formatTable } from '../../text/format.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';
import { printLines } from '../output/terminal.ts';
import { STATUS_SOCKET_FLAG } from '../parsing/flags.ts';

function readTime(statusSocket: string | undefined, relative: boolean | undefined): BoundedTime {
  try {
    const clock = new PtpClock({ statusSocket });
    return relative ? clock.relativeNow() : clock.now();
  } catch (error) {
    throw new UserError(describeError(error));
  }
}

/** ISO 8601, to the nanosecond. */
function formatDate(timeNs: bigint): string {
  const fractionNs = ((timeNs % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
  // A master can send a year that no Date holds.
  const wholeSeconds: string | null = new Date(Number((timeNs - fractionNs) / 1_000_000n)).toJSON();
  return wholeSeconds?.replace('.000', `.${String(fractionNs).padStart(9, '0')}`) ?? `${timeNs} ns`;
}

function describeTime({ timeNs, uncertaintySeconds, earliestNs, latestNs, state, stale }: BoundedTime): string[] {
  const stateRow = ['state', stale ? `${state}, but stale: the daemon has gone silent` : state];
  if (state === 'unlocked') return formatTable([['time', formatDate(timeNs), 'error unknown'], stateRow]);
  const bound = formatSeconds(toSeconds(latestNs - timeNs));
  return formatTable([
    ['time', formatDate(timeNs), `± ${formatSeconds(uncertaintySeconds)}`],
    ['earliest', formatDate(earliestNs), `-${bound}`],
    ['latest', formatDate(latestNs), `+${bound}`],
    stateRow,
  ]);
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('status_socket', STATUS_SOCKET_FLAG)
      .option('relative', {
        type: 'boolean',
        describe: 'Give the errors against the clock that leads, whatever its date',
      })
      .option('json', { type: 'boolean', describe: 'Print JSON, with nanoseconds since 1970 as strings' }),

  async run(args) {
    const time = readTime(args.status_socket, args.relative);
    printLines(args.json ? [JSON.stringify(withNsAsText(time), null, 2)] : describeTime(time));
    return 0;
  },
});
