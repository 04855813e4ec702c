import FlatQueue from 'flatqueue';
import type { Timer, Timers } from '../servo/host.ts';

class ScheduledCall implements Timer {
  callback: (() => void) | undefined;

  constructor(callback: () => void) {
    this.callback = callback;
  }

  cancel(): void {
    this.callback = undefined;
  }
}

/** True time. It starts at zero and jumps from one scheduled call to the next. */
export class SimulatedTime implements Timers {
  private seconds = 0;
  private readonly queue = new FlatQueue<ScheduledCall>();

  nowSeconds(): number {
    return this.seconds;
  }

  after(delaySeconds: number, callback: () => void): Timer {
    return this.at(this.seconds + delaySeconds, callback);
  }

  at(atSeconds: number, callback: () => void): Timer {
    const call = new ScheduledCall(callback);
    this.queue.push(call, Math.max(atSeconds, this.seconds));
    return call;
  }

  runUntil(endSeconds: number): void {
    for (let due = this.queue.peekValue(); due !== undefined && due <= endSeconds; due = this.queue.peekValue()) {
      this.seconds = due;
      this.queue.pop()?.callback?.();
    }
    this.seconds = Math.max(this.seconds, endSeconds);
  }

  runFor(seconds: number): void {
    this.runUntil(this.seconds + seconds);
  }
}
