import type { Timer, Timers } from '../../servo/host.ts';

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

function after(delaySeconds: number, callback: () => void): Timer {
  let timeout: NodeJS.Timeout;
  const wait = (delayMs: number): void => {
    timeout =
      delayMs > LONGEST_TIMEOUT_MS
        ? setTimeout(wait, LONGEST_TIMEOUT_MS, delayMs - LONGEST_TIMEOUT_MS)
        : setTimeout(callback, Math.ceil(delayMs));
  };
  wait(delaySeconds * 1000);
  return { cancel: () => clearTimeout(timeout) };
}

export const HOST_TIMERS: Timers = { nowSeconds: () => performance.now() / 1000, after };

const tasksOfEachSecond = new Set<() => void>();
let tick: NodeJS.Timeout | undefined;

/**
 * Repeats a task each second. Waking the process costs more than most such tasks do, so they all share one wake-up,
 * in the order that they were added. The first run may therefore come early.
 */
export function everySecond(task: () => void): Timer {
  tasksOfEachSecond.add(task);
  tick ??= setInterval(() => {
    for (const each of tasksOfEachSecond) each();
  }, 1000);
  return {
    cancel() {
      tasksOfEachSecond.delete(task);
      if (tasksOfEachSecond.size > 0) return;
      clearInterval(tick);
      tick = undefined;
    },
  };
}
