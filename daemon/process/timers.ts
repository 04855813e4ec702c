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
