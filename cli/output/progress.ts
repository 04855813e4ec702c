import { Presets, SingleBar } from 'cli-progress';

const QUIET_MILLISECONDS = 1000;
const REDRAWN_EVERY_MILLISECONDS = 200;
const LOGGED_EVERY_MILLISECONDS = 10_000;

/** Shows on standard error how far a long run has come: a bar on a terminal, else a line every ten seconds. */
export class Progress {
  private readonly total: number;
  private readonly bar = new SingleBar(
    { format: '{bar} {percentage}%, {eta_formatted} left', clearOnComplete: true, etaBuffer: 50 },
    Presets.shades_classic,
  );
  private done = 0;
  private shownAtMilliseconds = performance.now();

  constructor(total: number) {
    this.total = total;
  }

  advance(amount: number): void {
    this.done += amount;
    if (this.done > this.total) return;
    const quietMilliseconds = performance.now() - this.shownAtMilliseconds;
    if (this.bar.isActive) {
      if (quietMilliseconds < REDRAWN_EVERY_MILLISECONDS) return;
      this.bar.update(this.done);
      this.shownAtMilliseconds = performance.now();
    } else if (process.stderr.isTTY && quietMilliseconds > QUIET_MILLISECONDS) {
      this.bar.start(this.total, this.done);
    } else if (quietMilliseconds > LOGGED_EVERY_MILLISECONDS) {
      process.stderr.write(`${Math.floor((100 * this.done) / this.total)}% done\n`);
      this.shownAtMilliseconds = performance.now();
    }
  }

  stop(): void {
    this.bar.stop();
  }
}
