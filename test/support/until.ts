import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = undefined | null | false | 0 | '';

/** Tests that run side by side block each other with `ip` commands, so a deadline alone could pass with hardly a try. */
const FEWEST_PROBES = 10;

/** Polls until `probe` gives something truthy, and returns that. A probe that throws is tried again. */
export async function until<Value>(
  what: string | (() => string),
  probe: () => Value | Falsy | Promise<Value | Falsy>,
  timeoutSeconds = 60,
): Promise<Value> {
  const deadline = performance.now() + timeoutSeconds * 1000;
  let cause: unknown;
  for (let probes = 0; probes < FEWEST_PROBES || performance.now() < deadline; probes++) {
    try {
      const value = await probe();
      if (value) return value;
      cause = undefined;
    } catch (error) {
      cause = error;
    }
    await sleep(100);
  }
  throw new Error(`waited ${timeoutSeconds} s for ${typeof what === 'string' ? what : what()}`, { cause });
}
