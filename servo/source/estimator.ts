import type { Moment, Packet } from '../packet.ts';
import type { Estimate, LearnedNoise, PathDelays, Steering } from '../servo.ts';

/** An estimate without the error bound, which comes from causality and owes nothing to an estimator. */
export type HopEstimate = Omit<Estimate, 'errorBoundSeconds'>;

/**
 * Estimates how the bare oscillator runs against one master. Our own corrections are taken out of its packets and are
 * not in its offset, so it need not know who steers the clock.
 */
export interface Estimator {
  observe(packet: Packet): void;
  /** The moment may lie in the future. Undefined until the offset is observable. */
  estimate(moment: Moment): HopEstimate | undefined;
  /** The master or the path is another one: forget offset, delay and packet noise, keep the frequency. */
  restart(): void;
  /** Undefined until something has been learned. */
  noise(): LearnedNoise | undefined;
  /** Undefined until both directions have been measured. */
  delays(): PathDelays | undefined;
  /** Only a servo that brings its own control law has this. */
  steer?(atSeconds: number): Steering;
}
