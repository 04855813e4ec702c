import type { Direction } from './servo.ts';

export const DIRECTIONS: readonly Direction[] = ['down', 'up', 'roundTrip'];

/** A packet measures OFFSET_SIGN × offset + CROSSINGS × delay. */
export const OFFSET_SIGN: Readonly<Record<Direction, number>> = { down: 1, up: -1, roundTrip: 0 };
export const CROSSINGS: Readonly<Record<Direction, number>> = { down: 1, up: 1, roundTrip: 2 };

export interface Moment {
  readonly atSeconds: number;
  /** A running total. Its growth between two moments is how far our corrections may have missed their mark. */
  readonly slipSeconds: number;
}

/** A measurement with our own corrections taken out, so that it shows the bare oscillator. */
export interface Packet extends Moment {
  readonly direction: Direction;
  readonly transitSeconds: number;
  /** The uncertainty that the master claimed for its own time. */
  readonly upstreamSeconds: number;
}

/** A packet against what was expected of it. */
export interface Residual {
  /** How much longer it took than a packet that travels at the path's floor. */
  readonly missSeconds: number;
  /** Of that expectation, without the packet's own noise. */
  readonly variance: number;
}

export function perDirection<T>(make: (direction: Direction) => T): Record<Direction, T> {
  return { down: make('down'), up: make('up'), roundTrip: make('roundTrip') };
}

export function byTime(a: Moment, b: Moment): number {
  return a.atSeconds - b.atSeconds;
}

/** A Delay_Req or a peer delay exchange: what separates the delay from the offset. */
export function isReturn(packet: Packet): boolean {
  return packet.direction !== 'down';
}

export function isSync(packet: Packet): boolean {
  return packet.direction === 'down';
}
