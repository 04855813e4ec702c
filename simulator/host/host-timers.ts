import type { Timer, Timers } from '../../servo/host.ts';
import type { SimulatedTime } from '../simulated-time.ts';

/** One host's monotonic time, which stands still while the host sleeps. */
export class HostTimers implements Timers {
  private readonly time: SimulatedTime;
  private sleptSeconds = 0;
  private wakesAtSeconds = 0;

  constructor(time: SimulatedTime) {
    this.time = time;
  }

  get isAsleep(): boolean {
    return this.time.nowSeconds() < this.wakesAtSeconds;
  }

  sleep(seconds: number): void {
    this.sleptSeconds += seconds;
    this.wakesAtSeconds = this.time.nowSeconds() + seconds;
  }

  nowSeconds(): number {
    return Math.max(this.time.nowSeconds(), this.wakesAtSeconds) - this.sleptSeconds;
  }

  after(delaySeconds: number, callback: () => void): Timer {
    const dueSeconds = this.nowSeconds() + delaySeconds;
    const fire = (): void => {
      const trueDueSeconds = dueSeconds + this.sleptSeconds;
      if (trueDueSeconds > this.time.nowSeconds()) timer = this.time.at(trueDueSeconds, fire);
      else callback();
    };
    let timer = this.time.at(dueSeconds + this.sleptSeconds, fire);
    return { cancel: () => timer.cancel() };
  }
}
