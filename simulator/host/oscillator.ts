import type { SecondsPerSecond } from '../../servo/units.ts';
import type { Random } from '../random.ts';

/** Equal Gauss-Markov processes a decade apart add up to a 1/f spectrum between the first and the last. */
const FLICKER_TIME_CONSTANTS_SECONDS = [10, 100, 1000, 10_000];

/** A crystal beside a processor whose load changes. */
export interface TemperatureSteps {
  /** The change of frequency at each temperature. A step goes to any of them with equal chance. */
  readonly levels: readonly SecondsPerSecond[];
  readonly meanIntervalSeconds: number;
  /** How slowly the crystal follows a step. */
  readonly timeConstantSeconds: number;
}

export interface Oscillator {
  /** Once a second the frequency takes a random step with this standard deviation. */
  readonly wander: SecondsPerSecond;
  readonly sineAmplitude: SecondsPerSecond;
  readonly sinePeriodSeconds: number;
  /** As `wander`, for the frequency's rate of change, in 1/s. */
  readonly rateWander?: number;
  /** The standard deviation of the flicker frequency noise in each decade. */
  readonly flicker?: SecondsPerSecond;
  readonly temperatureSteps?: TemperatureSteps;
}

/** An oscillator's true rate error, which changes once a second. */
export class OscillatorState {
  skew: SecondsPerSecond;
  private readonly model: Partial<Oscillator>;
  private readonly random: Random;
  private walk: SecondsPerSecond;
  private ratePerSecond = 0;
  private flickerParts: SecondsPerSecond[] = [];
  private thermal: SecondsPerSecond = 0;
  private thermalTarget: SecondsPerSecond = 0;

  constructor(model: Partial<Oscillator>, skew: SecondsPerSecond, random: Random) {
    this.model = model;
    this.random = random;
    this.skew = skew;
    this.walk = skew;
  }

  changeSkew(change: SecondsPerSecond): void {
    this.walk += change;
    this.skew += change;
  }

  /** Call at each whole second. */
  advance(atSeconds: number): void {
    const { wander = 0, rateWander = 0, sineAmplitude = 0, sinePeriodSeconds = 1 } = this.model;
    const { flicker = 0, temperatureSteps } = this.model;
    if (rateWander > 0) this.ratePerSecond += rateWander * this.random.normal();
    this.walk += this.ratePerSecond;
    if (wander > 0) this.walk += wander * this.random.normal();
    this.skew = this.walk + sineAmplitude * Math.sin((2 * Math.PI * atSeconds) / sinePeriodSeconds);
    if (temperatureSteps) this.skew += this.nextThermal(temperatureSteps);
    if (flicker > 0) this.skew += this.nextFlicker(flicker);
  }

  private nextThermal({ levels, meanIntervalSeconds, timeConstantSeconds }: TemperatureSteps): SecondsPerSecond {
    if (this.random.chance(1 / meanIntervalSeconds)) {
      this.thermalTarget = levels[Math.floor(levels.length * this.random.uniform())] ?? 0;
    }
    this.thermal += (this.thermalTarget - this.thermal) / timeConstantSeconds;
    return this.thermal;
  }

  private nextFlicker(deviation: SecondsPerSecond): SecondsPerSecond {
    this.flickerParts = FLICKER_TIME_CONSTANTS_SECONDS.map(
      (seconds, index) =>
        (this.flickerParts[index] ?? 0) * (1 - 1 / seconds) + deviation * Math.sqrt(2 / seconds) * this.random.normal(),
    );
    return this.flickerParts.reduce((sum, part) => sum + part);
  }
}
