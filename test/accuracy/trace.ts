import { expect } from 'vitest';
import type { HopResult } from '../../simulator/hop-score.ts';
import { type HopSample, type RunOptions, runScenario } from '../../simulator/run-scenario.ts';
import type { Scenario } from '../../simulator/scenario/scenario.ts';

export function expectHonest(hop: HopResult): void {
  expect(hop.coverage).toBeGreaterThanOrEqual(0.97);
  expect(hop.meanUncertaintySeconds).toBeLessThanOrEqual(3 * hop.rmsSeconds);
}

/** The last hop of a run, second by second. */
export class Trace {
  readonly samples: HopSample[] = [];
  readonly result: HopResult;

  constructor(scenario: Scenario, options: Partial<RunOptions> = {}) {
    const onSample = (sample: HopSample) => sample.hop === scenario.hops && this.samples.push(sample);
    this.result = runScenario(scenario, { seed: 1, ...options, onSample }).hops.at(-1);
  }

  between(fromSeconds: number, toSeconds = Number.POSITIVE_INFINITY): HopSample[] {
    const samples = this.samples.filter(({ atSeconds }) => atSeconds >= fromSeconds && atSeconds < toSeconds);
    if (samples.length === 0) throw new Error(`the run has no sample from ${fromSeconds} s on`);
    return samples;
  }

  worstSeconds(fromSeconds: number, toSeconds?: number): number {
    return Math.max(...this.between(fromSeconds, toSeconds).map(({ errorSeconds }) => Math.abs(errorSeconds)));
  }

  /** The seconds at which the node claimed a bound and was outside it. */
  boundBreaches(fromSeconds = 0, toSeconds?: number): number[] {
    return this.between(fromSeconds, toSeconds)
      .filter(({ state }) => state === 'locked' || state === 'holdover')
      .filter(({ errorSeconds, estimate }) => !(Math.abs(errorSeconds) <= (estimate?.errorBoundSeconds ?? 0)))
      .map(({ atSeconds }) => atSeconds);
  }

  states(fromSeconds: number, toSeconds?: number): string[] {
    return [...new Set(this.between(fromSeconds, toSeconds).map(({ state }) => state))];
  }
}
