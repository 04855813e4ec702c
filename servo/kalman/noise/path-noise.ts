import type { DelayNoise, Direction } from '../../servo.ts';
import { DelayLaw, type LawShape } from './delay-law.ts';

export type PathLaws = Readonly<Record<Direction, DelayLaw>>;

/**
 * The noise of both directions, as numbers that may take any value: times are logarithms and chances are log-odds.
 * The first two move the floors. A `…Tilt` is added for Syncs and subtracted for the way back.
 */
export const TRAITS = [
  'offsetSeconds',
  'delaySeconds',
  'blur',
  'wait',
  'queue',
  'queueOdds',
  'lateOdds',
  'earlyOdds',
  'queueOddsTilt',
  'queueTilt',
  'waitTilt',
  'blurTilt',
] as const;
export type Trait = (typeof TRAITS)[number];
export type Traits = Readonly<Record<Trait, number>>;

/** Stamps are whole nanoseconds. */
export const LEAST_NOISE_SECONDS = 0.5e-9;
const MOST_STRAY_CHANCE = 0.3;

/** Both directions alike, with rare strays. */
export function plainTraits(
  blurSeconds: number,
  waitSeconds: number,
  queueSeconds: number,
  queueChance: number,
): Traits {
  return {
    offsetSeconds: 0,
    delaySeconds: 0,
    blur: Math.log(blurSeconds),
    wait: Math.log(waitSeconds),
    queue: Math.log(queueSeconds),
    queueOdds: Math.log(queueChance / (1 - queueChance)),
    lateOdds: -4,
    earlyOdds: -8,
    queueOddsTilt: 0,
    queueTilt: 0,
    waitTilt: 0,
    blurTilt: 0,
  };
}

export function lawsOf(traits: Traits): PathLaws {
  const down = oneWay(traits, 1);
  const up = oneWay(traits, -1);
  const roundTrip = {
    ...down,
    blurSeconds: Math.hypot(down.blurSeconds, up.blurSeconds),
    waits: [...down.waits, ...up.waits],
  };
  return { down: new DelayLaw(down), up: new DelayLaw(up), roundTrip: new DelayLaw(roundTrip) };
}

export function describeOneWay({ shape }: DelayLaw): DelayNoise {
  const [wait, queue] = shape.waits;
  return {
    normalSeconds: shape.blurSeconds,
    exponentialSeconds: wait?.meanSeconds ?? 0,
    queueMeanSeconds: queue?.meanSeconds ?? 0,
    queueChance: queue?.chance ?? 0,
  };
}

function oneWay(traits: Traits, side: number): LawShape {
  const waitSeconds = Math.exp(traits.wait + side * traits.waitTilt);
  return {
    blurSeconds: LEAST_NOISE_SECONDS + Math.exp(traits.blur + side * traits.blurTilt),
    waits: [
      { chance: 1, meanSeconds: waitSeconds },
      {
        chance: chanceOf(traits.queueOdds + side * traits.queueOddsTilt),
        meanSeconds: Math.exp(traits.queue + side * traits.queueTilt),
      },
    ],
    lateStrayChance: MOST_STRAY_CHANCE * chanceOf(traits.lateOdds),
    earlyStrayChance: MOST_STRAY_CHANCE * chanceOf(traits.earlyOdds),
  };
}

function chanceOf(logOdds: number): number {
  return 1 / (1 + Math.exp(-logOdds));
}
