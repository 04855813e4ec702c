import { SLEW_ALLOWANCE } from '../../client/bounded-time.ts';
import { CLOCK_MODEL_VERSION, type ClockModel } from '../../client/clock-model.ts';
import type { Growth } from '../../client/growth.ts';
import type { Hop, Timescale } from '../../client/hop.ts';
import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import { followsOthers, leadsOthers } from '../../protocol/time/agreement.ts';
import { isVouchedFor } from '../../protocol/time/provenance.ts';
import { errorWithout } from '../../protocol/wire/accuracy-tlv.ts';
import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import type { ClockEstimate } from '../../servo/discipline/types.ts';
import { NS_PER_DAY, NS_PER_SECOND, type SecondsPerSecond, toSeconds } from '../../servo/units.ts';
import type { DaemonClock } from '../clock/daemon-clock.ts';
import type { Kernel } from '../clock/kernel.ts';
import { toFrequency } from '../clock/timex.ts';
import type { Configuration } from '../config/configuration.ts';

/** What the models are made from. */
export interface ModelSource {
  readonly node: { snapshot(): NodeSnapshot; estimate(aheadSeconds: number): ClockEstimate | undefined };
  readonly clock: Pick<DaemonClock, 'nowNs' | 'fromHostNs' | 'frequency'>;
  readonly configuration: Configuration;
}

const AGES_SECONDS = [0, 1, 4, 16, 64, 256, 1024, 4096];
/** The typical change of frequency by the time daemon, such as chronyd, that steers a grandmaster's clock. */
const HOST_DAEMON_WANDER: SecondsPerSecond = 1e-6;
const GROWTH_OF_OWN_TIME: Growth = [0, 1].map((ageSeconds) => ({
  ageSeconds,
  uncertaintySeconds: HOST_DAEMON_WANDER * ageSeconds,
  errorBoundSeconds: SLEW_ALLOWANCE * ageSeconds,
}));

/** The grandmaster's time as a line over the host's clocks. */
export function clockModelOf({ node, clock, configuration }: ModelSource, kernel: Kernel, runId: string): ClockModel {
  const snapshot = node.snapshot();
  const { realtimeNs, monotonicNs, rawNs, uncertaintyNs } = kernel.read();
  const followed = snapshot.state === 'grandmaster' ? undefined : snapshot.estimate;
  const timeNs = clock.fromHostNs(realtimeNs) - (followed?.offsetNs ?? 0n);

  const hostRate = kernel.adjtimex ? toFrequency(kernel.adjtimex({})) : 0;
  const isVirtual = configuration.daemon.clock === 'virtual';
  // Our clock's rate against CLOCK_MONOTONIC_RAW, without our correction and with it.
  const uncorrectedRate = isVirtual ? hostRate + configuration.daemon.virtual_skew / 1e6 : 0;
  const clockRate = isVirtual ? uncorrectedRate + clock.frequency() : hostRate;
  const rate = followed ? uncorrectedRate - followed.skew : clockRate;
  const growth = widen(growthOfTime(node, snapshot), uncertaintyNs / 1e9);

  return {
    version: CLOCK_MODEL_VERSION,
    runId,
    state: isVouchedFor(snapshot.trust) ? snapshot.state : 'unlocked',
    timeNs,
    raw: rawNs === undefined ? undefined : { atNs: rawNs, rate },
    monotonic: { atNs: monotonicNs, rate: rate - hostRate },
    realtimeNs,
    leapNs: snapshot.timeProperties.leap === 0 ? undefined : midnightAfter(timeNs - 2n * NS_PER_SECOND),
    growth: isVouchedFor(snapshot.trust) ? growth : [],
    relative: relativeModel(snapshot, growth, Math.abs(followed?.offsetSeconds ?? 0) + uncertaintyNs / 1e9),
  };
}

/** `ownClockSeconds` is how far the model's time may lie from our own clock's. */
function relativeModel(snapshot: NodeSnapshot, growth: Growth, ownClockSeconds: number): ClockModel['relative'] {
  const { state, grandmasterError } = snapshot;
  if (leadsOthers(snapshot)) return { state: 'grandmaster', growth: widen(GROWTH_OF_OWN_TIME, ownClockSeconds) };
  if (!followsOthers(snapshot)) return { state: 'unlocked', growth: [] };
  return { state, growth: growth.map((point) => ({ ...point, ...errorWithout(point, grandmasterError) })) };
}

/** Our clock against our master's, for `Timescales`. */
export function timescaleOf(source: ModelSource): Timescale {
  const snapshot = source.node.snapshot();
  return { clockIdentity: formatClockIdentity(snapshot.clockIdentity), hop: hopOf(source, snapshot) };
}

function hopOf({ node, clock, configuration }: ModelSource, snapshot: NodeSnapshot): Hop | undefined {
  const { state, estimate, frequency, parent } = snapshot;
  // In holdover the estimate may still be that of an earlier master.
  if (state !== 'locked' || !estimate || !parent) return undefined;
  const atNs = clock.nowNs();
  const master = formatClockIdentity(parent.portIdentity.clockIdentity);
  const drift = estimate.skew + frequency;
  const growth = growthOfLine(node, estimate, drift, 'hopUncertaintySeconds');
  if (growth.length === 0) return undefined;
  if (configuration.node.free_running) {
    return { master, atNs, offsetNs: estimate.offsetNs, skew: drift / (1 + drift), growth };
  }
  // A steered clock is being brought to its master's, so its present offset and drift say nothing of other times.
  return { master, atNs, offsetNs: 0n, skew: 0, growth: widen(growth, Math.abs(estimate.offsetSeconds)) };
}

function growthOfTime(node: ModelSource['node'], { state, estimate, frequency }: NodeSnapshot): Growth {
  if (state === 'grandmaster') return GROWTH_OF_OWN_TIME;
  if (state === 'unlocked' || !estimate) return [];
  return growthOfLine(node, estimate, estimate.skew + frequency, 'uncertaintySeconds');
}

/** The errors of a linear model whose offset starts as in `start` and changes at the rate `drift`. */
function growthOfLine(
  node: ModelSource['node'],
  start: ClockEstimate,
  drift: SecondsPerSecond,
  uncertainty: 'uncertaintySeconds' | 'hopUncertaintySeconds',
): Growth {
  return AGES_SECONDS.flatMap((ageSeconds) => {
    const later = node.estimate(ageSeconds);
    if (!later) return [];
    // The servo's prediction may not be linear, and a moment has passed since `start`. The difference counts as error.
    const residualSeconds = Math.abs(toSeconds(later.offsetNs - start.offsetNs) - drift * ageSeconds);
    return {
      ageSeconds,
      uncertaintySeconds: Math.hypot(later[uncertainty], residualSeconds),
      errorBoundSeconds: later.errorBoundSeconds - Math.abs(later.offsetSeconds) + residualSeconds,
    };
  });
}

function widen(growth: Growth, bySeconds: number): Growth {
  return growth.map(({ ageSeconds, uncertaintySeconds, errorBoundSeconds }) => ({
    ageSeconds,
    uncertaintySeconds: Math.hypot(uncertaintySeconds, bySeconds),
    errorBoundSeconds: errorBoundSeconds + bySeconds,
  }));
}

function midnightAfter(timeNs: bigint): bigint {
  return (timeNs / NS_PER_DAY + 1n) * NS_PER_DAY;
}
