import type { Delay } from '../../simulator/link/delay-distribution.ts';
import { Random } from '../../simulator/random.ts';
import { makeScenario, type Scenario } from '../../simulator/scenario/scenario.ts';

export const NETWORK_KINDS = ['modes', 'shares', 'spells', 'wander', 'all'] as const;
export type NetworkKind = (typeof NETWORK_KINDS)[number];

const WANDER_ROWS = 20_000;

/**
 * A path whose floors are symmetric, with what real ones have on top: several modes, shares of them that change, busy
 * spells, and delays that wander. Each direction is drawn by itself.
 */
export function randomNetwork(kind: NetworkKind, seed: number): Scenario {
  const random = Random.fromSeed(seed);
  const between = (low: number, high: number): number => low * (high / low) ** random.uniform();
  const some = <T>(low: number, high: number, make: () => T): T[] =>
    Array.from({ length: low + Math.floor(random.uniform() * (high - low + 1)) }, make);
  const shape = (size: number): Delay =>
    [
      { exponential: size },
      { uniform: 3 * size },
      { logNormal: { median: size, sigma: between(0.3, 1) } },
      { pareto: { scale: size, shape: between(1.1, 3), max: 0.1 } },
      [3 * size, { normal: size / 2 }],
    ][Math.floor(5 * random.uniform())] as Delay;

  const jitter = between(0.5e-6, 50e-6);
  const lumps = some(1, 4, () => [between(5, 100) * jitter, random.chance(0.7) ? shape(between(0.5, 8) * jitter) : 0]);
  const modes = (): Delay => ({
    mixture: [{ weight: between(0.3, 3), delay: 0 }, ...lumps.map((delay) => ({ weight: between(0.1, 2), delay }))],
  });
  const shares = (): Delay => ({ spells: some(2, 5, () => ({ seconds: between(10, 1000), delay: modes() })) });
  const spell = () => [
    { seconds: between(200, 2000), delay: 0 },
    { seconds: between(30, 1500), delay: [between(3, 1000) * jitter, shape(between(1, 1000) * jitter)] },
  ];
  const spells = (): Delay => ({ spells: some(1, 3, spell).flat() });
  const wander = (): Delay => {
    const [size, kept] = [between(0.2, 3) * jitter, Math.exp(-1 / between(30, 1000))];
    let level = 0;
    const next = () => (level = kept * level + size * Math.sqrt(1 - kept ** 2) * random.normal());
    const rows = Array.from({ length: WANDER_ROWS }, next);
    return { trace: { down: rows, up: rows } };
  };
  const makers = {
    modes: [modes],
    shares: [shares],
    spells: [spells],
    wander: [wander],
    all: [shares, spells, wander],
  };
  const direction = (): Delay => makers[kind].map((make) => make());
  const logSyncInterval = random.chance(0.7) ? 0 : random.chance(0.5) ? 1 : -2;
  return makeScenario({
    durationSeconds: logSyncInterval < 0 ? 5000 : 12_000,
    settleSeconds: 2000,
    logSyncInterval,
    logMinDelayReqInterval: random.chance(0.7) ? logSyncInterval : 2,
    initialOffsetSeconds: 0.1,
    initialSkew: 100e-6 * (random.uniform() - 0.5),
    oscillator: { wander: between(3e-10, 1e-8) },
    link: { base: 20 * jitter, both: shape(jitter), down: direction(), up: direction() },
  });
}
