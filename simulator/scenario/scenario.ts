import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Oscillator } from '../host/oscillator.ts';
import type { LinkModel } from '../link/link-model.ts';
import { followersOf, type Topology } from './topology.ts';

/** A perfect grandmaster and a chain of identical hosts on identical links, unless it has a topology. */
export interface Scenario {
  readonly topology?: Topology;
  /** The hosts that are scored. */
  readonly hops: number;
  readonly durationSeconds: number;
  /** Errors count from here on. */
  readonly settleSeconds: number;
  readonly logSyncInterval: number;
  readonly logMinDelayReqInterval: number;
  readonly initialOffsetSeconds: number;
  readonly initialSkew: SecondsPerSecond;
  readonly oscillator: Oscillator;
  readonly link: LinkModel;
}

export interface ScenarioFields extends Partial<Omit<Scenario, 'oscillator' | 'link'>> {
  readonly oscillator?: Partial<Oscillator>;
  readonly link?: Partial<LinkModel>;
}

const DEFAULT_DURATION_SECONDS = 12_000;
const DEFAULT_SETTLING_SHARE = 1 / 6;

/** Later layers win, field by field. A noise or an error that none of them names is zero. */
export function makeScenario(...layers: ScenarioFields[]): Scenario {
  const fields: ScenarioFields = Object.assign({}, ...layers);
  const durationSeconds = fields.durationSeconds ?? DEFAULT_DURATION_SECONDS;
  return {
    ...(fields.topology && { topology: fields.topology }),
    hops: fields.topology ? followersOf(fields.topology).length : (fields.hops ?? 1),
    durationSeconds,
    settleSeconds: fields.settleSeconds ?? Math.floor(durationSeconds * DEFAULT_SETTLING_SHARE),
    logSyncInterval: fields.logSyncInterval ?? 0,
    logMinDelayReqInterval: fields.logMinDelayReqInterval ?? 0,
    initialOffsetSeconds: fields.initialOffsetSeconds ?? 0,
    initialSkew: fields.initialSkew ?? 0,
    oscillator: Object.assign(
      { wander: 0, sineAmplitude: 0, sinePeriodSeconds: 1200 },
      ...layers.map((layer) => layer.oscillator),
    ),
    link: Object.assign(
      { base: 0, exponential: 0, normal: 0, queueMean: 0, queueChanceDown: 0, queueChanceUp: 0, loss: 0 },
      ...layers.map((layer) => layer.link),
    ),
  };
}
