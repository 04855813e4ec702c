import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { KernelReport } from '../../protocol/time/own-source.ts';
import type { Leap } from '../../servo/host.ts';
import type { Kernel } from './kernel.ts';
import type { Timex } from './timex.ts';
import { ADJ, STA, UNKNOWN_ERROR_MICROSECONDS } from './timex.ts';

export const LEAP_BITS: Record<Leap, number> = { [-1]: STA.DEL, 0: 0, 1: STA.INS };

/** The adjtimex request that shows our state to `timedatectl`, node_exporter and whoever else asks the kernel. */
export function statusRequest({ trust, estimate, timeProperties }: NodeSnapshot, leap: Leap): Partial<Timex> {
  const modes = ADJ.STATUS | ADJ.MAXERROR | ADJ.ESTERROR;
  const maxerror = estimate ? toMicroseconds(estimate.errorBoundSeconds) : UNKNOWN_ERROR_MICROSECONDS;
  if (!estimate || trust !== 'full' || maxerror >= UNKNOWN_ERROR_MICROSECONDS) {
    // node_exporter's alert fires only when the flag and a maxerror of 16 s come together.
    const unknown = UNKNOWN_ERROR_MICROSECONDS;
    return { modes, status: STA.UNSYNC | LEAP_BITS[leap], maxerror: unknown, esterror: unknown };
  }
  const esterror = Math.min(maxerror, toMicroseconds(Math.hypot(estimate.offsetSeconds, estimate.uncertaintySeconds)));
  const request = { modes, status: LEAP_BITS[leap], maxerror, esterror };
  const knowsTai = timeProperties.currentUtcOffsetValid && timeProperties.currentUtcOffset > 0;
  // The kernel changes the TAI offset as it leaps, while ours may be a moment behind.
  if (!knowsTai || leap !== 0 || timeProperties.leap !== 0) return request;
  return { ...request, modes: modes | ADJ.TAI, constant: timeProperties.currentUtcOffset };
}

/** Whether the host's time daemon has marked the clock as synchronised. False without the addon. */
export function isKernelSynchronised({ adjtimex }: Kernel): boolean {
  return adjtimex !== undefined && (adjtimex({}).status & STA.UNSYNC) === 0;
}

export function readKernelReport({ adjtimex }: Kernel): KernelReport | undefined {
  if (adjtimex === undefined) return undefined;
  const { maxerror, esterror, tai, status } = adjtimex({});
  const leap = ([1, -1] as const).find((each) => (status & LEAP_BITS[each]) !== 0) ?? 0;
  return { maxErrorSeconds: maxerror / 1e6, estimatedErrorSeconds: esterror / 1e6, utcOffset: tai, leap };
}

function toMicroseconds(seconds: number): number {
  return Math.ceil(seconds * 1e6);
}
