import type { Timer, Timers } from '../../servo/host.ts';
import type { SimulatedTime } from '../simulated-time.ts';

/** A smaller departure from the true rate is left out. It would move a timer by less than a real one is late. */
const LEAST_SLEW = 1e-3;

interface Waiting {
  readonly dueSeconds: number;
  readonly callback: () => void;
  timer?: Timer;
}

/** One host's CLOCK_MONOTONIC. As on Linux, it stands still while the host sleeps, and is slewed with the clock. */
export class HostTimers implements Timers {
  private readonly time: SimulatedTime;
  private readonly waiting = new Set<Waiting>();
  private rate = 1;
  /** It read `readingSeconds` at the true time `sinceSeconds`, which lies ahead while the host sleeps. */
  private readingSeconds = 0;
  private sinceSeconds = 0;

  constructor(time: SimulatedTime) {
    this.time = time;
  }

  get isAsleep(): boolean {
    return this.time.nowSeconds() < this.sinceSeconds;
  }

  sleep(seconds: number): void {
    this.restart(this.time.nowSeconds() + seconds, this.rate);
  }

  /** `rate` is the corrected clock's against its oscillator's. */
  slew(rate: number): void {
    const wanted = Math.abs(rate - 1) > LEAST_SLEW ? rate : 1;
    if (wanted !== this.rate) this.restart(Math.max(this.time.nowSeconds(), this.sinceSeconds), wanted);
  }

  nowSeconds(): number {
    return this.readingSeconds + this.rate * Math.max(0, this.time.nowSeconds() - this.sinceSeconds);
  }

  after(delaySeconds: number, callback: () => void): Timer {
    const waiting: Waiting = { dueSeconds: this.nowSeconds() + delaySeconds, callback };
    this.waiting.add(waiting);
    this.schedule(waiting);
    return {
      cancel: () => {
        this.waiting.delete(waiting);
        waiting.timer?.cancel();
      },
    };
  }

  private restart(sinceSeconds: number, rate: number): void {
    this.readingSeconds = this.nowSeconds();
    this.sinceSeconds = sinceSeconds;
    this.rate = rate;
    for (const waiting of this.waiting) this.schedule(waiting);
  }

  private schedule(waiting: Waiting): void {
    waiting.timer?.cancel();
    waiting.timer = this.time.at(this.sinceSeconds + (waiting.dueSeconds - this.readingSeconds) / this.rate, () => {
      this.waiting.delete(waiting);
      waiting.callback();
    });
  }
}
