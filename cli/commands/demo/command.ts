import { setTimeout as sleep } from 'node:timers/promises';
import { untilAskedToStop } from '../../../daemon/process/signals.ts';
import { formatCount } from '../../../text/format.ts';
import { defineCommand } from '../../command.ts';
import { printLines } from '../../output/terminal.ts';
import { secondsFlag, wholeNumberFlag } from '../../parsing/flags.ts';
import { Chain, SYNCS_PER_SECOND } from './chain.ts';
import { Scoreboard } from './scoreboard.ts';

const MOST_HOPS = 32;
const LONGEST_SECONDS = 3600;
const REFRESH_SECONDS = 0.25;
const LINE_EVERY_SECONDS = 2;
/** Without --duration, the demo runs for this long once every hop is locked. */
const LOCKED_SECONDS = 12;

function introduce(chain: Chain): void {
  const hops = formatCount(chain.nodes.length - 1, 'hop');
  printLines([
    `A grandmaster and ${hops} run as real daemons over loopback, at ${SYNCS_PER_SECOND} Sync/s.`,
    "Each hop keeps a virtual clock that starts wrong. This machine's clock is not touched.",
    '',
    ...chain.nodes.map(({ name, metricsAddress }) => `${name.padEnd(12)} http://${metricsAddress}/metrics`),
    '',
    `In another terminal: kptpd status --status_socket ${chain.nodes.at(-1)?.statusSocket}`,
    '',
  ]);
}

/** Draws the table again in place, or prints a line now and then where that cannot be done. */
function createDisplay(board: Scoreboard): (atSeconds: number) => void {
  let drawnLineCount = 0;
  let nextLineSeconds = 0;
  return (atSeconds) => {
    const table = board.liveTable();
    const { isTTY, rows, columns } = process.stdout;
    if (isTTY && table.length < rows && table.every((line) => line.length < columns)) {
      process.stdout.moveCursor(0, -drawnLineCount);
      process.stdout.clearScreenDown();
      printLines(table);
      drawnLineCount = table.length;
    } else if (atSeconds >= nextLineSeconds) {
      printLines([`${atSeconds.toFixed(0).padStart(3)} s  ${board.liveLine()}`]);
      nextLineSeconds += LINE_EVERY_SECONDS;
      drawnLineCount = 0;
    }
  };
}

async function watch(chain: Chain, board: Scoreboard, durationSeconds: number | undefined): Promise<void> {
  let interrupted = false;
  void untilAskedToStop().then(() => {
    interrupted = true;
  });
  const display = createDisplay(board);
  const giveUpSeconds = 30 + 10 * chain.nodes.length;
  const endSeconds = (): number => durationSeconds ?? (board.allLockedAtSeconds ?? giveUpSeconds) + LOCKED_SECONDS;
  const startMs = performance.now();
  for (let atSeconds = 0; atSeconds < endSeconds() && !interrupted; atSeconds = (performance.now() - startMs) / 1000) {
    board.record(await chain.statuses(), atSeconds);
    display(atSeconds);
    await sleep(REFRESH_SECONDS * 1000);
  }
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('hops', { ...wholeNumberFlag('hops', 'Daemons below the grandmaster', 1, MOST_HOPS), default: 2 })
      .option('duration', {
        ...secondsFlag('duration', 'Seconds to run', 0, LONGEST_SECONDS),
        defaultDescription: `until ${LOCKED_SECONDS} s after the last hop locks`,
      }),

  async run({ hops, duration }) {
    const chain = new Chain();
    try {
      await chain.start(hops);
      introduce(chain);
      const board = new Scoreboard(chain.nodes);
      await watch(chain, board, duration);
      const locked = board.allLockedAtSeconds !== undefined;
      printLines(['', ...board.summaryTable(), '', locked ? 'Every hop locked.' : 'Not every hop locked in time.']);
      return locked ? 0 : 1;
    } finally {
      await chain.stop();
    }
  },
});
