import type { Delay } from '../link/delay-distribution.ts';
import { makeScenario, type Scenario, type ScenarioFields } from './scenario.ts';
import { TRANSFERS_TRACE } from './transfers-trace.ts';

const COMMON: ScenarioFields = {
  durationSeconds: 12_000,
  settleSeconds: 2000,
  initialOffsetSeconds: 0.1,
  initialSkew: 20e-6,
  oscillator: { wander: 1e-9 },
};
const base = 30e-6;
const LAN_LINK = { base, exponential: 5e-6 };

/** A processor that is asleep when most packets come, and takes 70 µs to wake. */
function wakeUp(awakeChance: number): Delay {
  return {
    mixture: [
      { weight: awakeChance, delay: 0 },
      { weight: 1 - awakeChance, delay: [70e-6, { normal: 6e-6 }] },
    ],
  };
}

/** Four gigabit switches, whose queues hold short, middling and full frames. */
function switchQueues(load: number): Delay {
  const mixture = [
    { weight: 0.3, delay: { uniform: 0.67e-6 } },
    { weight: 0.1, delay: { uniform: 4.8e-6 } },
    { weight: 0.6, delay: { uniform: 12.3e-6 } },
  ];
  return Array.from({ length: 4 }, () => ({ geometric: { chance: load, delay: { mixture } } }));
}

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
  transfers: makeScenario(COMMON, { link: { both: { trace: TRANSFERS_TRACE } } }),
  sleepy: makeScenario(COMMON, { link: { base, exponential: 1e-6, down: wakeUp(0.1), up: wakeUp(0.7) } }),
  uploads: makeScenario(COMMON, {
    link: {
      ...LAN_LINK,
      up: {
        spells: [
          { seconds: 600, delay: 0 },
          { seconds: 300, delay: [20e-6, { uniform: 400e-6 }] },
        ],
      },
    },
  }),
  tides: makeScenario(COMMON, {
    link: {
      base,
      down: {
        spells: [
          { seconds: 700, delay: { exponential: 5e-6 } },
          { seconds: 700, delay: { exponential: 50e-6 } },
        ],
      },
      up: { exponential: 5e-6 },
    },
  }),
  switches: makeScenario(COMMON, {
    link: { base, both: { logNormal: { median: 2e-6, sigma: 0.4 } }, down: switchQueues(0.6), up: switchQueues(0.2) },
  }),
  usb: makeScenario(COMMON, { link: { base, exponential: 4e-6, both: { uniform: 125e-6 } } }),
  cloud: makeScenario(COMMON, { link: { base, both: { logNormal: { median: 30e-6, sigma: 0.6 } } } }),
  heavy: makeScenario(COMMON, {
    link: { base, normal: 0.5e-6, both: { pareto: { scale: 6e-6, shape: 1.2, max: 0.2 } } },
  }),
  board: makeScenario(COMMON, {
    oscillator: {
      wander: 0,
      flicker: 2e-9,
      temperatureSteps: { levels: [0, 0.5e-6, 1.5e-6], meanIntervalSeconds: 400, timeConstantSeconds: 60 },
    },
    link: LAN_LINK,
  }),
} satisfies Record<string, Scenario>;
