import { makeScenario, type Scenario, type ScenarioFields } from './scenario.ts';

const COMMON: ScenarioFields = {
  durationSeconds: 12_000,
  settleSeconds: 2000,
  initialOffsetSeconds: 0.1,
  initialSkew: 20e-6,
  oscillator: { wander: 1e-9 },
};
const LAN_LINK = { base: 30e-6, exponential: 5e-6 };

export const SHIPPED_SCENARIOS = {
  lan: makeScenario(COMMON, { link: LAN_LINK }),
  gaussian: makeScenario(COMMON, { link: { base: 100e-6, normal: 10e-6 } }),
  loaded: makeScenario(COMMON, { link: { ...LAN_LINK, queueMean: 200e-6, queueChanceDown: 0.4, queueChanceUp: 0.1 } }),
  wifi: makeScenario(COMMON, {
    link: { base: 1e-3, exponential: 1e-3, queueMean: 50e-3, queueChanceDown: 0.02, queueChanceUp: 0.02, loss: 0.05 },
  }),
  thermal: makeScenario(COMMON, {
    oscillator: { wander: 1e-8, sineAmplitude: 1e-6, sinePeriodSeconds: 1200 },
    link: LAN_LINK,
  }),
  chain8: makeScenario(COMMON, { hops: 8, link: LAN_LINK }),
} satisfies Record<string, Scenario>;
