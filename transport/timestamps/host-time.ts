import { CLOCK_REALTIME, loadAddon } from '../sockets/addon.ts';

const NS_PER_MS = 1_000_000n;

/** The host's CLOCK_REALTIME, which is also the clock of the kernel's packet timestamps. */
export function hostNowNs(): bigint {
  return loadAddon()?.clockGettime(CLOCK_REALTIME) ?? estimateHostNowNs();
}

/** Wall time minus monotonic time. The kernel slews both alike, so only a step changes it. */
let originNs = 0n;

/** Without the addon, wall time comes in whole milliseconds, and the monotonic clock supplies the rest. */
export function estimateHostNowNs(): bigint {
  for (;;) {
    const earliestNs = BigInt(Date.now()) * NS_PER_MS;
    const nowNs = originNs + process.hrtime.bigint();
    const latestNs = BigInt(Date.now() + 1) * NS_PER_MS;
    if (nowNs > earliestNs - NS_PER_MS / 10n && nowNs < latestNs + NS_PER_MS / 10n) return nowNs;
    originNs = measureOriginNs();
  }
}

/** Samples both clocks as `Date.now()` ticks. Preemption only lowers a result, so the highest of three is used. */
function measureOriginNs(): bigint {
  const measure = (): bigint => {
    const startMs = Date.now();
    let nowMs = startMs;
    while (nowMs === startMs) nowMs = Date.now();
    const monotonicNs = process.hrtime.bigint();
    return BigInt(nowMs) * NS_PER_MS - monotonicNs;
  };
  const firstNs = measure();
  const gainNs = Math.max(0, Number(measure() - firstNs), Number(measure() - firstNs));
  return firstNs + BigInt(gainNs);
}
