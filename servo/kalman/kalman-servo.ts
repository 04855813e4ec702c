import { inverse, Matrix } from 'ml-matrix';
import type { Direction, Estimate, Measurement, Servo, ServoStart, Steering } from '../servo.ts';
import { clamp, type SecondsPerSecond } from '../units.ts';
import { Ledger } from './ledger.ts';

const SIGN = { down: 1, up: -1, roundTrip: 0 };
const WANDER_VARIANCE = 1e-16;
const MAX_SLEW = 5e-3;

interface Packet {
  readonly atSeconds: number;
  readonly seconds: number;
  readonly variance: number;
}

/** A Kalman filter over the oscillator's offset, its skew and the path delay. */
export class KalmanServo implements Servo {
  readonly #maxFrequency: SecondsPerSecond;
  readonly #ledger: Ledger;
  #state: Matrix;
  #covariance = Matrix.diag([1, 1e-8, 1]);
  #atSeconds: number | undefined;
  #held = new Map<Direction, Packet>();
  #seen = { down: 0, up: 0, roundTrip: 0 };
  #noiseVariance = 1e-8;
  #misses = 0;
  #lastSyncSeconds = 0;
  #intervalSeconds = 1;

  constructor(start: ServoStart) {
    this.#maxFrequency = start.maxFrequency;
    this.#ledger = new Ledger(start.frequency);
    this.#state = Matrix.columnVector([0, start.savedSkew ?? -start.frequency, 0]);
  }

  observe({ direction, atSeconds, transitSeconds }: Measurement): void {
    if (!Number.isFinite(transitSeconds + atSeconds)) return;
    const sign = SIGN[direction];
    if (this.#atSeconds === undefined) {
      if (direction !== 'down') return;
      this.#ledger.shift(transitSeconds - this.#ledger.phaseAt(atSeconds));
      this.#atSeconds = atSeconds;
    }
    if (direction === 'down') {
      if (this.#seen.down > 0) this.#intervalSeconds = clamp(atSeconds - this.#lastSyncSeconds, 1 / 128, 16);
      this.#lastSyncSeconds = atSeconds;
    }
    [this.#state, this.#covariance] = this.#predict(Math.max(atSeconds, this.#atSeconds));
    this.#atSeconds = Math.max(atSeconds, this.#atSeconds);
    const seconds = sign === 0 ? transitSeconds / 2 : transitSeconds - sign * this.#ledger.phaseAt(atSeconds);
    const row = Matrix.rowVector([sign, sign * (atSeconds - this.#atSeconds), 1]);
    const squaredMiss = (seconds - row.mmul(this.#state).get(0, 0)) ** 2;
    const spread = row.mmul(this.#covariance).mmul(row.transpose()).get(0, 0);
    const surprising = squaredMiss > 16 * (spread + this.#noiseVariance);
    if (direction === 'down') this.#misses = surprising ? this.#misses + 1 : 0;
    if (this.#misses > 6) {
      this.restart();
      return;
    }
    if (spread < 2 * this.#noiseVariance) {
      const sample = Math.min(squaredMiss, 9 * this.#noiseVariance);
      this.#noiseVariance = Math.max(1e-18, this.#noiseVariance + 0.1 * (sample - this.#noiseVariance));
    }
    if (surprising) return;
    this.#seen[direction]++;
    this.#pair(direction, { atSeconds, seconds, variance: this.#noiseVariance }, row);
  }

  estimate(atSeconds: number): Estimate | undefined {
    if (this.#seen.down < 2 || this.#seen.up + this.#seen.roundTrip < 1) return undefined;
    const [state, covariance] = this.#predict(atSeconds);
    const uncertaintySeconds = Math.sqrt(covariance.get(0, 0));
    return {
      offsetSeconds: state.get(0, 0) + this.#ledger.phaseAt(atSeconds),
      uncertaintySeconds,
      errorBoundSeconds: Math.abs(state.get(2, 0)) + 5 * uncertaintySeconds,
      skew: state.get(1, 0),
      skewUncertainty: Math.sqrt(covariance.get(1, 1)),
      pathDelaySeconds: state.get(2, 0),
      jitterSeconds: Math.sqrt(this.#noiseVariance),
      confirmed: this.#seen.down >= 6 && this.#misses < 3,
    };
  }

  steer(atSeconds: number): Steering {
    const estimate = this.estimate(atSeconds);
    const holdSeconds = Math.max(2 * this.#intervalSeconds, 0.5);
    const slew = estimate?.confirmed ? clamp(estimate.offsetSeconds / holdSeconds, -MAX_SLEW, MAX_SLEW) : 0;
    return { frequency: clamp(-this.#state.get(1, 0) - slew, -this.#maxFrequency, this.#maxFrequency), holdSeconds };
  }

  frequencyApplied(atSeconds: number, frequency: SecondsPerSecond): void {
    this.#ledger.setFrequency(atSeconds, frequency);
  }

  stepApplied(_atSeconds: number, stepSeconds: number): void {
    this.#ledger.shift(stepSeconds);
  }

  restart(): void {
    this.#state = Matrix.columnVector([0, this.#state.get(1, 0), 0]);
    this.#covariance = Matrix.diag([1, 1e-8, 1]);
    this.#atSeconds = undefined;
    this.#held.clear();
    this.#seen = { down: 0, up: 0, roundTrip: 0 };
    this.#noiseVariance = 1e-8;
    this.#misses = 0;
  }

  #predict(atSeconds: number): [Matrix, Matrix] {
    const dt = Math.max(0, atSeconds - (this.#atSeconds ?? atSeconds));
    const transition = Matrix.eye(3).set(0, 1, dt);
    const wander = new Matrix([
      [dt ** 3 / 3, dt ** 2 / 2, 0],
      [dt ** 2 / 2, dt, 0],
      [0, 0, 0],
    ]).mul(WANDER_VARIANCE);
    return [transition.mmul(this.#state), transition.mmul(this.#covariance).mmul(transition.transpose()).add(wander)];
  }

  /** Two packets of one direction, each used once, give an offset and a skew observation. */
  #pair(direction: Direction, packet: Packet, row: Matrix): void {
    const earlier = this.#held.get(direction);
    const r = packet.variance;
    if (direction === 'roundTrip' || this.#seen[direction] === 1) {
      this.#update(row, [packet.seconds], new Matrix([[r]]));
    } else if (earlier === undefined || earlier.atSeconds >= packet.atSeconds) {
      this.#held.set(direction, packet);
    } else {
      const dt = packet.atSeconds - earlier.atSeconds;
      const noise = new Matrix([
        [r, r / dt],
        [r / dt, (r + earlier.variance) / dt ** 2],
      ]);
      this.#held.delete(direction);
      this.#update(
        row.addRow([0, SIGN[direction], 0]),
        [packet.seconds, (packet.seconds - earlier.seconds) / dt],
        noise,
      );
    }
  }

  #update(model: Matrix, values: number[], noise: Matrix): void {
    const cross = this.#covariance.mmul(model.transpose());
    const gain = cross.mmul(inverse(model.mmul(cross).add(noise)));
    const kept = Matrix.eye(3).sub(gain.mmul(model));
    this.#state.add(gain.mmul(Matrix.columnVector(values).sub(model.mmul(this.#state))));
    this.#covariance = kept.mmul(this.#covariance).mmul(kept.transpose()).add(gain.mmul(noise).mmul(gain.transpose()));
  }
}
