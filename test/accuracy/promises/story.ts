import { toNs } from '../../../servo/units.ts';
import type { Oscillator } from '../../../simulator/host/oscillator.ts';
import type { Delay } from '../../../simulator/link/delay-distribution.ts';
import type { Network } from '../../../simulator/network.ts';
import { Random } from '../../../simulator/random.ts';
import { makeScenario, type Scenario } from '../../../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../../../simulator/scenario/shipped.ts';
import { addDelay, holdSyncs, slewMaster } from './disturbances.ts';

export interface Disturbance {
  readonly text: string;
  readonly fromSeconds: number;
  readonly seconds: number;
  /** The master's time moves faster than any allowance for drift. */
  readonly movesMaster?: boolean;
  start(network: Network): void;
}

/** A chain, and some ordinary things that happen to it. */
export interface Story {
  readonly text: string;
  readonly scenario: Scenario;
  readonly disturbances: readonly Disturbance[];
  /** When the last of them ends. */
  readonly calmSeconds: number;
}

const CRYSTALS: Record<string, Partial<Oscillator>> = {
  steady: { wander: 1e-9 },
  cheap: { wander: 1e-8 },
  board: SHIPPED_SCENARIOS.board.oscillator,
};

export function drawStory(seed: number): Story {
  const random = Random.fromSeed(seed);
  const pick = <T>(...choices: T[]): T => choices[Math.floor(random.uniform() * choices.length)] as T;
  const between = (low: number, high: number): number =>
    Number((low * (high / low) ** random.uniform()).toPrecision(2));
  const kind = pick('lan', 'lan', 'gaussian', 'log-normal', 'sleepy', 'polled', 'wifi');
  const width = kind === 'wifi' ? between(2e-4, 1e-3) : between(2e-6, 2e-5);
  const floor = (kind === 'wifi' ? 2 : 10) * width;
  const sometimes = (weight: number, delay: Delay): Delay => ({
    mixture: [
      { weight: 1 - weight, delay: 0 },
      { weight, delay },
    ],
  });
  const wait = (): Delay => {
    const waits: Record<string, Delay> = {
      gaussian: { normal: width },
      'log-normal': { logNormal: { median: 2 * width, sigma: 0.6 } },
      sleepy: [{ exponential: width }, sometimes(between(0.2, 0.9), [20 * width, { normal: 2 * width }])],
      polled: [{ exponential: width }, { uniform: 125e-6 }],
      wifi: [{ exponential: width }, sometimes(0.03, { exponential: 0.03 })],
    };
    return waits[kind] ?? { exponential: width };
  };
  const crystal = pick(...Object.keys(CRYSTALS));
  const [logSyncInterval, logMinDelayReqInterval] = [0, 1].map(() => pick(-4, -2, -1, 0, 0, 0, 1, 2, 4)) as [
    number,
    number,
  ];
  const hops = pick(1, 1, 1, 2, 3);
  const us = (seconds: number): string => `${Number((seconds * 1e6).toPrecision(3))} µs`;

  const drawDisturbance = (): Disturbance => {
    const fromSeconds = Math.round(between(300, 1200));
    const link = Math.floor(random.uniform() * hops);
    const way = pick('down', 'up') as 'down' | 'up';
    const seconds = between(20, 800);
    const sign = pick(-1, 1);
    const shift = pick(-0.3, 0.5, 3) * floor;
    const lasting = (
      text: string,
      ways: readonly ('down' | 'up')[],
      delayAt: (age: number) => Delay,
      length = seconds,
    ): Disturbance => ({
      text: `link ${link + 1} ${text} for ${length} s`,
      fromSeconds,
      seconds: Number.isFinite(length) ? length : 0,
      start: (network) => addDelay(network, link, ways, length, delayAt),
    });
    const [depth, filling] = [between(20 * width, 0.03), pick(1, 1, 60, 600)];
    const [size, rate, slewSeconds] = [sign * between(5 * width, 0.05), sign * between(5e-6, 5e-4), between(3, 60)];
    const queueAt = (age: number): Delay => {
      const full = depth * Math.min(1, (age + 1) / filling);
      return [0.3 * full, { uniform: 0.7 * full }];
    };
    const queue = lasting(`${way} queue of ${us(depth)}, full in ${filling} s,`, [way], queueAt);
    return pick<Disturbance>(
      queue,
      queue,
      lasting(`${way} detour of ${us(shift)}`, [way], () => shift),
      lasting(`route longer by ${us(shift)}`, ['down', 'up'], () => shift, Number.POSITIVE_INFINITY),
      lasting(`${way} slows by 1 µs each second`, [way], (age) => age * 1e-6),
      {
        text: `link ${link + 1} holds Syncs for a beacon for ${seconds} s`,
        fromSeconds,
        seconds,
        start: (network) => holdSyncs(network, link, seconds),
      },
      {
        text: `link ${link + 1} is out for ${seconds / 4} s`,
        fromSeconds,
        seconds: seconds / 4,
        start: ({ segments, time }) => {
          segments[link]?.cut();
          time.after(seconds / 4, () => segments[link]?.restore());
        },
      },
      {
        text: `master steps ${us(size)}`,
        fromSeconds,
        seconds: 0,
        movesMaster: true,
        start: ({ hosts }) => hosts[0]?.clock.step(toNs(size)),
      },
      {
        text: `master slews ${us(rate)} a second for ${slewSeconds} s`,
        fromSeconds,
        seconds: slewSeconds,
        movesMaster: true,
        start: (network) => slewMaster(network, rate, slewSeconds),
      },
    );
  };
  const disturbances = Array.from({ length: pick(1, 2, 2, 3) }, drawDisturbance).sort(
    (a, b) => a.fromSeconds - b.fromSeconds,
  );
  const calmSeconds = Math.ceil(Math.max(...disturbances.map((one) => one.fromSeconds + one.seconds)));
  const scenario = makeScenario({
    hops,
    logSyncInterval,
    logMinDelayReqInterval,
    initialOffsetSeconds: 0.1,
    initialSkew: 20e-6,
    oscillator: CRYSTALS[crystal] ?? {},
    link: { base: floor, down: wait(), up: wait(), loss: kind === 'wifi' ? 0.04 : 0 },
  });
  const rates = `Sync every ${2 ** logSyncInterval} s, Delay_Req every ${2 ** logMinDelayReqInterval} s`;
  const text = [
    `${hops} × ${kind} of ${us(width)}`,
    `${crystal} crystal`,
    rates,
    ...disturbances.map((one) => `at ${one.fromSeconds} s ${one.text}`),
  ].join('; ');
  return { text, scenario, disturbances, calmSeconds };
}
