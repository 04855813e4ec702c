import { clamp } from '../units.ts';
import { floorDelaySeconds, floorsOf } from './delay/path-model.ts';
import type { Gaussian } from './statistics.ts';
import type { Tracker } from './tracker.ts';
import { TUNING } from './tuning.ts';

/** A path's floor, and the jitter of the Syncs and of the way back. */
export interface PathSummary {
  readonly delaySeconds: number;
  readonly jittersSeconds: readonly [number, number];
}

export function summarisePath({ bank, path }: Tracker): PathSummary {
  const { down, [path.back]: back } = path.distributions;
  return {
    delaySeconds: floorDelaySeconds(bank.leader.belief, path),
    jittersSeconds: [down.mixture.jitterSeconds, back.mixture.jitterSeconds],
  };
}

/**
 * Equal floors tell the offset only on the shortest path. When the round trip has grown, the growth may lie in either
 * direction, so a tracker that takes over there keeps its predecessor's offset until the longer path has lasted.
 */
export class HeldOffset {
  /** What the predecessor would add to the filter's offset. */
  private held: Gaussian | undefined;
  private shortest: PathSummary | undefined;
  private present = { delaySeconds: Number.NaN, sinceSeconds: 0 };

  get isHolding(): boolean {
    return this.held !== undefined;
  }

  hold(held: Gaussian, predecessor: Tracker, atSeconds: number): void {
    this.held = held;
    this.shortest ??= summarisePath(predecessor);
    this.present.sinceSeconds = atSeconds;
  }

  /** A longer path that has lasted, and scatters no more than the shorter one, is a new route and not a queue. */
  watch(tracker: Tracker, atSeconds: number): void {
    const { bank, monitor } = tracker;
    const path = summarisePath(tracker);
    const { shortest = path } = this;
    const isCalm = calmSigns(shortest, path).length === 2;
    if (!(Math.abs(path.delaySeconds - this.present.delaySeconds) < 2 * Math.max(...path.jittersSeconds))) {
      if (this.shortest && isCalm && calmSigns(path, shortest).length === 2) bank.history.noteRouteChange();
      this.present = { delaySeconds: path.delaySeconds, sinceSeconds: atSeconds };
    }
    const isSettled = isCalm && monitor.changed.length === 0 && !bank.history.isRestless;
    const hasLasted = isSettled && atSeconds - this.present.sinceSeconds > TUNING.lastingSeconds;
    if (hasLasted || this.anchorOf(tracker) === tracker.path.anchor) this.held = undefined;
    if (hasLasted || (path.delaySeconds <= shortest.delaySeconds && monitor.unwitnessedSeconds === 0))
      this.shortest = path;
  }

  /** What to add to the filter's offset. */
  anchorOf(tracker: Tracker): Gaussian {
    const { held, shortest } = this;
    const own = tracker.path.anchor;
    if (!(held && shortest) || shortest.delaySeconds < 0) return own;
    const now = summarisePath(tracker);
    const growthSeconds = now.delaySeconds - shortest.delaySeconds;
    const jitterSeconds = Math.min(...now.jittersSeconds);
    if (growthSeconds < jitterSeconds) return own;
    const { asymmetrySeconds } = floorsOf(tracker.path);
    const within = (mean: number, seconds: number): number =>
      clamp(mean, asymmetrySeconds - seconds, asymmetrySeconds + seconds);
    if (tracker.bank.history.isRestless) {
      const gain = held.variance / (held.variance + own.variance + growthSeconds ** 2);
      return {
        mean: within(held.mean + gain * (own.mean - held.mean), now.delaySeconds),
        variance: (1 - gain) * held.variance,
      };
    }
    // The growth mostly has a simple cause: one direction is as it was, or both grew alike.
    const causes = calmSigns(shortest, now).map((sign) => ({
      mean: asymmetrySeconds + sign * growthSeconds,
      variance: jitterSeconds ** 2 / 4,
    }));
    const gapTo = ({ mean }: Gaussian): number => Math.abs(mean - held.mean);
    const nearest = (causes.length === 1 ? causes : [...causes, own]).reduce((a, b) => (gapTo(a) < gapTo(b) ? a : b));
    const agrees = gapTo(nearest) ** 2 < 9 * (held.variance + nearest.variance);
    if (agrees && nearest.variance < held.variance + jitterSeconds ** 2) return nearest;
    // No packet arrives before it is sent, so beyond the path's delay the time itself has moved.
    if (within(held.mean, now.delaySeconds) !== held.mean) {
      return causes.length === 1 ? nearest : { mean: within(held.mean, growthSeconds), variance: growthSeconds ** 2 };
    }
    return {
      mean: held.mean,
      variance: held.variance + (causes.length > 0 ? Math.min(gapTo(nearest), shortest.delaySeconds) ** 2 / 4 : 0),
    };
  }
}

/** The signs of the offset in the directions that scatter no more than they did. */
export function calmSigns(before: PathSummary, now: PathSummary): number[] {
  const isCalm = (index: 0 | 1): boolean =>
    now.jittersSeconds[index] < TUNING.otherKindRatio * before.jittersSeconds[index];
  return [...(isCalm(0) ? [1] : []), ...(isCalm(1) ? [-1] : [])];
}
