import type { Timer, Timers } from '../../servo/host.ts';

/** Calls an action periodically. A late timer does not shift the schedule, and missed calls are skipped. */
export class Repeater {
  private timer: Timer | undefined;
  private dueSeconds = 0;
  private readonly timers: Timers;
  private readonly intervalSeconds: () => number;
  private readonly action: () => void;

  constructor(timers: Timers, intervalSeconds: () => number, action: () => void) {
    this.timers = timers;
    this.intervalSeconds = intervalSeconds;
    this.action = action;
  }

  get running(): boolean {
    return this.timer !== undefined;
  }

  /** Starts afresh, whether or not it is running. */
  start(firstDelaySeconds: number): void {
    this.stop();
    this.dueSeconds = this.timers.nowSeconds() + firstDelaySeconds;
    this.timer = this.timers.after(firstDelaySeconds, this.fire);
  }

  /** Starts or stops as needed. A running schedule is left as it is. */
  runIf(wanted: boolean, firstDelaySeconds: number): void {
    if (!wanted) this.stop();
    else if (!this.running) this.start(firstDelaySeconds);
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  private readonly fire = (): void => {
    const nowSeconds = this.timers.nowSeconds();
    const intervalSeconds = this.intervalSeconds();
    this.dueSeconds += intervalSeconds;
    if (this.dueSeconds <= nowSeconds) this.dueSeconds = nowSeconds + intervalSeconds;
    this.timer = this.timers.after(this.dueSeconds - nowSeconds, this.fire);
    this.action();
  };
}
