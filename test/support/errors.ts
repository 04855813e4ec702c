// How far a daemon under test is from the truth. All share the host's clock, so that is the truth.
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../../servo/median.ts';
import type { Kptpd, Ptp4l } from './processes.ts';

/** Loose enough for a busy machine, and far tighter than any fault of protocol would leave a clock. */
const IN_SYNC_SECONDS = 100e-6;

export function medianSize(errorsSeconds: readonly number[]): number {
  return median(errorsSeconds.map(Math.abs));
}

/** The true error of a virtual clock, twice a second. */
export async function trueErrorsSeconds(daemon: Kptpd, count: number): Promise<number[]> {
  const errorsSeconds: number[] = [];
  while (errorsSeconds.length < count) {
    errorsSeconds.push((await daemon.status()).hostOffsetSeconds);
    await sleep(500);
  }
  return errorsSeconds;
}

/** Waits until kptpd says that it is locked, and truly is. */
export function untilInSync(daemon: Kptpd, timeoutSeconds?: number): ReturnType<Kptpd['status']> {
  return daemon.untilStatus(
    'a true lock',
    ({ state, hostOffsetSeconds }) => state === 'locked' && Math.abs(hostOffsetSeconds) < IN_SYNC_SECONDS,
    timeoutSeconds,
  );
}

/** Waits until ptp4l has twice more measured its master, and found it right. */
export async function untilServed(client: Ptp4l, timeoutSeconds?: number): Promise<void> {
  const seen = client.offsetsSeconds().length;
  const goodOffsets = (): number[] =>
    client
      .offsetsSeconds()
      .slice(seen)
      .filter((offset) => Math.abs(offset) < IN_SYNC_SECONDS);
  await client.until('ptp4l to measure a right master', () => goodOffsets().length >= 2, timeoutSeconds);
}
